// graftkv check: loads a module into a server with no listener and no data, and prints what it registers.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Command } from '../execution/command.ts';
import type { ModuleInstance } from '../host/instance.ts';
import { decodeUtf8 } from '../resp/bytes.ts';
import { messageOf } from '../resp/errors.ts';
import { EmbeddedServer } from '../server/embedded.ts';
import type { Server } from '../server/server.ts';
import { FakeClock } from '../testing/fake-clock.ts';
import { withCodeFrame } from './code-frame.ts';
import { UsageError } from './usage-error.ts';

function describeCommand({ name, declaration: { syntax = '', flags = [], summary } }: Command): string {
  const usage = `${name.replace('|', ' ').toUpperCase()} ${syntax.replace(/:[a-z-]+/g, '')}`.trim();
  const stated = flags.filter((flag) => flag !== 'module');
  return [usage, stated.length > 0 && `(${stated.join(', ')})`, summary && `\n      ${decodeUtf8(summary)}`]
    .filter(Boolean)
    .join(' ')
    .replace(' \n', '\n');
}

function describe({ core, scripting, modules }: Server, module: ModuleInstance): string {
  const { name, source } = module;
  const hooks = {
    onKeyspaceEvent: core.notifications.listeners,
    onKeyRemoval: core.lifecycle.removalHooks,
    onKeyExpiry: core.lifecycle.expiryHooks,
    filterCommands: core.executor.filters,
    onAuth: core.authentication.handlers,
  };
  const sections = {
    commands: core.table
      .all()
      .filter(({ declaration, run }) => declaration.module === name && run !== undefined)
      .map(describeCommand),
    'data types': [...modules.runtime.types.values()].map(
      (type) => `${type.name}, encoding version ${type.encodingVersion}`,
    ),
    engines: scripting.engines.all.filter((engine) => engine.module === name).map((engine) => engine.name),
    settings: [...core.config.get([`${name}.*`])].map(
      ([setting, value]) => `${setting} ${JSON.stringify(value)}`,
    ),
    hooks: Object.entries(hooks).flatMap(([hook, { items }]) =>
      items.length === 0 ? [] : [`${hook}: ${items.length}`],
    ),
    'shared APIs': [...module.exported],
    'ACL categories': [...module.categories].map((category) => `@${category}`),
  };
  const lines = Object.entries(sections).flatMap(([title, items]) =>
    items.length === 0 ? [] : [`  ${title}`, ...items.map((item) => `    ${item}`)],
  );
  return [`${name}, version ${source.definition.version}`, ...lines].join('\n');
}

/** `FILE [arg ...]` */
export async function runCheck([file, ...args]: readonly string[]): Promise<void> {
  if (file === undefined) throw new UsageError('check needs a module; write graftkv check FILE');
  const dir = mkdtempSync(join(tmpdir(), 'graftkv-check-'));
  // The clock stands still, so none of the module's timers fires.
  const server = await EmbeddedServer.start({ listen: false, dir, config: { save: '' } }, new FakeClock());
  try {
    console.log(describe(server.parts, await server.parts.modules.load(file, args)));
  } catch (error) {
    throw new UsageError(withCodeFrame(messageOf(error)));
  } finally {
    await server.close();
    rmSync(dir, { recursive: true, force: true });
  }
  // The module may have left a timer or a socket of its own.
  process.exit(0);
}
