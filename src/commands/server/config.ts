import { isEnabled } from '../../execution/admission.ts';
import { type CommandDeclaration, command } from '../../execution/command.ts';
import type { Core } from '../../execution/core.ts';
import { CommandStatistics } from '../../execution/statistics.ts';
import { decodeUtf8, encodeUtf8 } from '../../resp/bytes.ts';
import { errors, fail } from '../../resp/errors.ts';
import { container } from '../container.ts';

const FLAGS = ['admin', 'deny-script', 'allow-loading', 'allow-stale'] as const;

export function configCommand(
  parts: Pick<Core, 'config' | 'statistics' | 'table' | 'events'>,
): CommandDeclaration {
  const { config, statistics, table, events } = parts;
  return container('config', { summary: 'Reads and changes settings.' }, [
    command('get', {
      summary: 'Returns the settings that match any of the patterns.',
      syntax: 'parameter:pattern...',
      arity: -3,
      flags: FLAGS,
      run({ reply }, [, , ...patterns]) {
        const found = config.get(patterns);
        reply.map(found.size);
        for (const text of [...found].flat()) reply.bulk(encodeUtf8(text));
      },
    }),

    command('set', {
      summary: 'Changes settings: all of them, or none.',
      syntax: '<parameter value>...',
      arity: -4,
      flags: FLAGS,
      run({ client, reply, settings }, [, , ...words]) {
        if (words.length % 2 === 1) fail(errors.syntax);
        const pairs = words.flatMap((name, i) =>
          i % 2 === 0 ? [[name, decodeUtf8(words[i + 1])] as const] : [],
        );
        events.emit('config', config.set(pairs, isEnabled(settings['enable-protected-configs'], client)));
        reply.ok();
      },
    }),

    command('resetstat', {
      summary: "Sets INFO's counters to zero.",
      arity: 2,
      flags: FLAGS,
      run({ reply }) {
        statistics.reset();
        for (const each of table.all()) Object.assign(each.statistics, new CommandStatistics());
        reply.ok();
      },
    }),
  ]);
}
