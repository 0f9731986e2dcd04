// EVAL, EVALSHA and FCALL, each with its read-only form.
import { type CommandDeclaration, command } from '../../execution/command.ts';
import { countedKeys } from '../../execution/key-specs.ts';
import { fail } from '../../resp/errors.ts';
import type { Script } from '../../scripting/script-run.ts';
import type { Scripting } from '../../scripting/scripting.ts';
import { declaredCommandFlags, parseScriptHeader, type ScriptFlag } from '../../scripting/shebang.ts';
import { integer } from '../arguments.ts';

interface Runner {
  readonly name: string;
  /** Completes "Runs ...". */
  readonly subject: string;
  readonly argument: string;
  readonly badCount?: string;
  /** For admission. It changes nothing, and leaves any error to `find`. */
  flagsOf(argument: string): readonly ScriptFlag[] | undefined;
  find(argument: string): Script;
}

export const NO_SCRIPT = 'NOSCRIPT No matching script.';

function flagsInShebang(source: string): readonly ScriptFlag[] | undefined {
  try {
    return parseScriptHeader(source).flags;
  } catch {
    return undefined;
  }
}

function declare(scripting: Scripting, runner: Runner, isReadOnly: boolean): CommandDeclaration {
  return command(isReadOnly ? `${runner.name}_ro` : runner.name, {
    summary: `Runs ${runner.subject}${isReadOnly ? ', which may only read' : ''}.`,
    syntax: `${runner.argument} numkeys:integer [key...] [arg...]`,
    arity: -3,
    flags: [
      isReadOnly ? 'readonly' : 'may-replicate',
      'deny-script',
      'allow-stale',
      'no-monitor',
      'no-mandatory-keys',
    ],
    keys: [isReadOnly ? countedKeys(2, 'read') : countedKeys(2, 'read', 'update')],
    adjustFlags(mask, argv) {
      const flags = runner.flagsOf(argv[1]);
      return flags === undefined ? mask : declaredCommandFlags(mask, flags);
    },
    run({ client }, argv) {
      const keyCount = integer(argv[2], runner.badCount);
      if (keyCount > argv.length - 3) fail("ERR Number of keys can't be greater than number of args");
      if (keyCount < 0) fail("ERR Number of keys can't be negative");
      scripting.checkIdle();
      scripting.run(runner.find(argv[1]), client, argv, keyCount, isReadOnly);
    },
  });
}

export function runCommands(scripting: Scripting): CommandDeclaration[] {
  const { scripts, libraries } = scripting;
  const runners: Runner[] = [
    {
      name: 'eval',
      subject: 'a script',
      argument: 'script',
      flagsOf: flagsInShebang,
      find: (source) => scripts.markUsed(scripts.load(source, 'evictable')),
    },
    {
      name: 'evalsha',
      subject: 'a cached script',
      argument: 'sha1',
      flagsOf: (sha) => scripts.find(sha)?.flags,
      find: (sha) => scripts.markUsed(scripts.find(sha) ?? fail(NO_SCRIPT)),
    },
    {
      name: 'fcall',
      subject: "a library's function",
      argument: 'function',
      badCount: 'ERR Bad number of keys provided',
      flagsOf: (name) => libraries.findFunction(name)?.flags,
      find: (name) => libraries.findFunction(name) ?? fail('ERR Function not found'),
    },
  ];
  return runners.flatMap((runner) => [declare(scripting, runner, false), declare(scripting, runner, true)]);
}
