import type { Client } from '../../execution/client.ts';
import { type CommandDeclaration, command } from '../../execution/command.ts';
import { dumpLibraries, restoreLibraries } from '../../persistence/rdb/payload.ts';
import { fail } from '../../resp/errors.ts';
import { type Library, LOAD_TIMEOUT_MS } from '../../scripting/libraries.ts';
import { BUSY_REPLIES } from '../../scripting/script-run.ts';
import type { Scripting } from '../../scripting/scripting.ts';
import { parseLibraryHeader, SCRIPT_FLAGS } from '../../scripting/shebang.ts';
import { globMatcher } from '../../store/glob.ts';
import { keyword, Options } from '../arguments.ts';
import { container, failSubcommandSyntax } from '../container.ts';
import { replyWithStructure, StatusSet, type Structure } from '../structure.ts';

const RESTORE_POLICIES = ['flush', 'append', 'replace'] as const;
const UNKNOWN_POLICY = 'ERR Wrong restore policy given, value should be either FLUSH, APPEND or REPLACE.';

function loadTimeoutFor(client: Client): number {
  return client.isObeyed ? Number.POSITIVE_INFINITY : LOAD_TIMEOUT_MS;
}

/** FUNCTION LOAD quotes the name in this error, and FUNCTION RESTORE does not. */
function checkNameIsFree({ libraries, engines }: Scripting, source: string): void {
  const { name, engine } = parseLibraryHeader(source);
  // An unknown engine is reported first.
  engines.forLibrary(engine);
  if (libraries.all.some((library) => library.name === name)) fail(`ERR Library '${name}' already exists`);
}

function describeLibrary({ name, engine, functions, source }: Library, withCode: boolean): Structure {
  return {
    library_name: name,
    engine: engine.name.toUpperCase(),
    functions: functions.map((each) => ({
      name: each.name,
      description: each.description ?? null,
      flags: new StatusSet(SCRIPT_FLAGS.filter((flag) => each.flags.includes(flag))),
    })),
    library_code: withCode ? source : undefined,
  };
}

function describeState({ running, busy, engines, libraries }: Scripting): Structure {
  const byEngine = engines.all.map((engine): [string, Structure] => {
    const own = libraries.all.filter((library) => library.engine === engine);
    const functionCount = own.reduce((sum, { functions }) => sum + functions.length, 0);
    const counts = { libraries_count: own.length, functions_count: functionCount };
    return [engine.name.toUpperCase(), { ...counts, used_memory: engine.memoryUsage() }];
  });
  return {
    running_script:
      running === undefined
        ? null
        : { name: running.script.name, command: running.argv, duration_ms: Math.round(busy.elapsedMs) },
    engines: new Map(byEngine),
  };
}

function changingSubcommands(scripting: Scripting): CommandDeclaration[] {
  const { libraries } = scripting;
  return [
    command('load', {
      summary: 'Loads a library, and returns its name.',
      syntax: '[REPLACE] function-code',
      arity: -3,
      flags: ['write', 'deny-oom', 'deny-script'],
      run({ client, reply, unit }, argv) {
        const options = argv
          .slice(2, -1)
          .map((word) => keyword(word, ['REPLACE'], `ERR Unknown option given: ${word}`));
        scripting.checkIdle();
        if (options.length === 0) checkNameIsFree(scripting, argv[argv.length - 1]);
        const [library] = libraries.load(
          argv.slice(-1),
          options.length > 0 ? 'replace' : 'append',
          loadTimeoutFor(client),
        );
        unit.counted();
        reply.bulk(library.name);
      },
    }),

    command('restore', {
      summary: 'Loads the libraries in the payload of a FUNCTION DUMP: all of them, or none.',
      syntax: 'serialized-value [FLUSH | APPEND | REPLACE]',
      arity: -3,
      flags: ['write', 'deny-oom', 'deny-script'],
      run({ client, reply, unit }, [, name, payload, word = 'APPEND', extra]) {
        if (extra !== undefined) failSubcommandSyntax(['function', name]);
        const policy = RESTORE_POLICIES.find((each) => each === word.toLowerCase()) ?? fail(UNKNOWN_POLICY);
        scripting.checkIdle();
        libraries.load(restoreLibraries(payload), policy, loadTimeoutFor(client));
        unit.counted();
        reply.ok();
      },
    }),

    command('delete', {
      summary: 'Removes a library.',
      syntax: 'library-name',
      arity: 3,
      flags: ['write', 'deny-script'],
      run({ reply, unit }, [, , name]) {
        scripting.checkIdle();
        if (!libraries.delete(name)) fail('ERR Library not found');
        unit.counted();
        reply.ok();
      },
    }),

    command('flush', {
      summary: 'Removes every library.',
      syntax: '[ASYNC | SYNC]',
      arity: -2,
      flags: ['write', 'deny-script'],
      run({ reply, unit }, [, name, mode = 'SYNC', extra]) {
        if (extra !== undefined) failSubcommandSyntax(['function', name]);
        keyword(mode, ['ASYNC', 'SYNC'], 'ERR FUNCTION FLUSH only supports SYNC|ASYNC option');
        scripting.checkIdle();
        libraries.flush();
        unit.counted();
        reply.ok();
      },
    }),
  ];
}

export function functionCommand(scripting: Scripting): CommandDeclaration {
  return container('function', { summary: 'Manages function libraries.' }, [
    ...changingSubcommands(scripting),

    command('list', {
      summary: 'Describes the libraries and their functions.',
      syntax: '[LIBRARYNAME library-name-pattern:pattern] [WITHCODE]',
      arity: -2,
      flags: ['deny-script'],
      run({ reply }, argv) {
        const options = new Options(argv, 2);
        let withCode = false;
        let pattern: string | undefined;
        while (options.remaining > 0) {
          if (!withCode && options.accept('WITHCODE')) withCode = true;
          else if (pattern !== undefined || !options.accept('LIBRARYNAME'))
            fail(`ERR Unknown argument ${options.value()}`);
          else
            pattern =
              options.remaining > 0 ? options.value() : fail('ERR library name argument was not given');
        }
        const matches = globMatcher(pattern?.toLowerCase() ?? '*');
        const listed = scripting.libraries.all.filter(({ name }) => matches(name.toLowerCase()));
        replyWithStructure(
          reply,
          listed.map((library) => describeLibrary(library, withCode)),
        );
      },
    }),

    command('dump', {
      summary: 'Returns every library, as a payload for FUNCTION RESTORE.',
      arity: 2,
      flags: ['deny-script'],
      run: ({ reply }) => reply.bulk(dumpLibraries(scripting.libraries.all.map(({ source }) => source))),
    }),

    command('stats', {
      summary: 'Describes the running function, and each engine.',
      arity: 2,
      flags: ['deny-script', 'allow-busy'],
      run({ reply }) {
        if (scripting.running?.script.kind === 'SCRIPT') fail(BUSY_REPLIES.SCRIPT);
        replyWithStructure(reply, describeState(scripting));
      },
    }),

    command('kill', {
      summary: 'Stops the running function, if it has not written.',
      arity: 2,
      flags: ['deny-script', 'allow-busy'],
      run({ reply }) {
        scripting.kill('FUNCTION');
        reply.ok();
      },
    }),
  ]);
}
