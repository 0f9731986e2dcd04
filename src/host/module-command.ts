import { Options } from '../commands/arguments.ts';
import { container } from '../commands/container.ts';
import { replyWithStructure, type Structure } from '../commands/structure.ts';
import { type CommandDeclaration, command } from '../execution/command.ts';
import type { CommandContext } from '../execution/context.ts';
import { decodeUtf8, encodeUtf8 } from '../resp/bytes.ts';
import { errors, fail, messageOf } from '../resp/errors.ts';
import type { Modules } from './modules.ts';

const FLAGS = ['admin', 'deny-script', 'no-async-loading'] as const;
const LOAD_FAILED = 'ERR Error loading the extension';

/** Loading takes a while, and other clients are served meanwhile. */
function answerWhenDone(context: CommandContext, failure: string, work: () => Promise<unknown>): void {
  if (!context.client.canBlock) fail(`${failure}: a module cannot be loaded inside a transaction or a call`);
  const done = work().catch((error: unknown) => fail(encodeUtf8(`${failure}: ${messageOf(error)}`)));
  context.answerWhen(done, (reply) => reply.ok());
}

function parseLoadOptions(words: readonly string[]): { args: string[]; configs: Map<string, string> } {
  const options = new Options(words, 0);
  const configs = new Map<string, string>();
  while (options.accept('CONFIG')) configs.set(options.value().toLowerCase(), options.value());
  if (options.remaining > 0 && !options.accept('ARGS')) fail(errors.syntax);
  return { args: words.slice(options.position), configs };
}

export function moduleCommand(modules: Modules): CommandDeclaration {
  return container('module', { summary: 'Loads and unloads modules.', enabledBy: 'enable-module-command' }, [
    command('load', {
      summary: 'Loads a module from a file, a folder or an npm package.',
      syntax: 'path [arg...]',
      arity: -3,
      flags: FLAGS,
      run(context, argv) {
        const [path, ...args] = argv.slice(2).map(decodeUtf8);
        answerWhenDone(context, LOAD_FAILED, () => modules.load(path, args));
      },
    }),

    command('loadex', {
      summary: 'Loads a module, with values for its settings.',
      syntax: 'path [CONFIG name value]... [ARGS arg...]',
      arity: -3,
      flags: FLAGS,
      // Which of its settings are sensitive is not known until it has loaded.
      findSecrets: (argv) => [...argv.keys()].filter((index) => argv[index - 2]?.toUpperCase() === 'CONFIG'),
      run(context, argv) {
        const [path, ...words] = argv.slice(2).map(decodeUtf8);
        const { args, configs } = parseLoadOptions(words);
        answerWhenDone(context, LOAD_FAILED, () => modules.load(path, args, configs));
      },
    }),

    command('reload', {
      summary: 'Replaces a module with a new version, keeping its data, settings and blocked clients.',
      syntax: 'name [path]',
      arity: -3,
      flags: FLAGS,
      run(context, argv) {
        const [name, path, extra] = argv.slice(2).map(decodeUtf8);
        if (extra !== undefined) fail(errors.arity('module|reload'));
        answerWhenDone(context, 'ERR Error reloading module', () => modules.reload(name, path));
      },
    }),

    command('unload', {
      summary: 'Unloads a module.',
      syntax: 'name',
      arity: 3,
      flags: FLAGS,
      run({ reply }, [, , name]) {
        try {
          modules.unload(name);
        } catch (error) {
          fail(encodeUtf8(`ERR Error unloading module: ${messageOf(error)}`));
        }
        reply.ok();
      },
    }),

    command('list', {
      summary: 'Describes the modules that are loaded.',
      arity: 2,
      flags: ['admin', 'deny-script'],
      run: ({ reply }) => replyWithStructure(reply, describeModules(modules)),
    }),
  ]);
}

/** As MODULE LIST and HELLO give them. */
export function describeModules(modules: Modules): Structure[] {
  return modules.all.map(({ name, source, args }) => ({
    name,
    ver: source.definition.version,
    path: encodeUtf8(source.path ?? ''),
    args: args.map(encodeUtf8),
  }));
}
