import { type CommandDeclaration, command } from '../../execution/command.ts';
import { fail } from '../../resp/errors.ts';
import type { Scripting } from '../../scripting/scripting.ts';
import { keyword } from '../arguments.ts';
import { container } from '../container.ts';
import { NO_SCRIPT } from './run.ts';

const FLAGS = ['deny-script', 'allow-stale'] as const;

export function scriptCommand(scripting: Scripting): CommandDeclaration {
  const { scripts } = scripting;
  return container('script', { summary: 'Manages the script cache.' }, [
    command('load', {
      summary: 'Compiles a script, keeps it, and returns its SHA-1.',
      syntax: 'script',
      arity: 3,
      flags: FLAGS,
      run({ reply }, [, , source]) {
        scripting.checkIdle();
        reply.bulk(scripts.load(source, 'pinned').name);
      },
    }),

    command('exists', {
      summary: 'Tells which scripts are in the cache.',
      syntax: 'sha1...',
      arity: -3,
      flags: FLAGS,
      run({ reply }, [, , ...shas]) {
        reply.array(shas.length);
        for (const sha of shas) reply.integer(Number(scripts.find(sha) !== undefined));
      },
    }),

    command('show', {
      summary: "Returns a cached script's source.",
      syntax: 'sha1',
      arity: 3,
      flags: FLAGS,
      run: ({ reply }, [, , sha]) => reply.bulk(scripts.find(sha)?.source ?? fail(NO_SCRIPT)),
    }),

    command('flush', {
      summary: 'Empties the cache.',
      syntax: '[ASYNC | SYNC]',
      arity: -2,
      flags: FLAGS,
      run({ reply }, [, , ...mode]) {
        keyword(
          mode.length === 0 ? 'SYNC' : mode.join(' '),
          ['ASYNC', 'SYNC'],
          'ERR SCRIPT FLUSH only support SYNC|ASYNC option',
        );
        scripting.checkIdle();
        scripts.flush();
        reply.ok();
      },
    }),

    command('kill', {
      summary: 'Stops the running script, if it has not written.',
      arity: 2,
      flags: ['deny-script', 'allow-busy'],
      run({ reply }) {
        scripting.kill('SCRIPT');
        reply.ok();
      },
    }),

    command('debug', {
      summary: 'Takes only NO: there is no script debugger.',
      syntax: 'NO',
      arity: -3,
      flags: ['deny-script'],
      run({ reply }, [, , mode]) {
        if (keyword(mode, ['YES', 'SYNC', 'NO'], 'ERR Use SCRIPT DEBUG YES/SYNC/NO') === 'NO')
          return reply.ok();
        fail('ERR SCRIPT DEBUG is not supported: graftkv has no script debugger');
      },
    }),
  ]);
}
