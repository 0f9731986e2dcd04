import { bytesOf, textOf } from '../../config/config-text.ts';
import { rewriteConfigFile } from '../../config/rewrite.ts';
import { isEnabled } from '../../execution/admission.ts';
import { type CommandDeclaration, command } from '../../execution/command.ts';
import type { CommandContext } from '../../execution/context.ts';
import type { Core } from '../../execution/core.ts';
import { CommandStatistics } from '../../execution/statistics.ts';
import { encodeUtf8 } from '../../resp/bytes.ts';
import { errors, fail, messageOf } from '../../resp/errors.ts';
import { pairsOf } from '../../resp/pairs.ts';
import type { Argv } from '../../resp/request-parser.ts';
import { container } from '../container.ts';

type ConfigParts = Pick<Core, 'config' | 'statistics' | 'table' | 'events' | 'log'>;

const FLAGS = ['admin', 'deny-script', 'allow-loading', 'allow-stale'] as const;

function set({ config, events }: ConfigParts, context: CommandContext, words: Argv): void {
  const { client, settings } = context;
  if (words.length % 2 === 1) fail(errors.syntax);
  const pairs = pairsOf(words.map((word) => textOf(word)));
  const mayChangeProtected = isEnabled(settings['enable-protected-configs'], client.origin);
  const changed = config[client.canBlock ? 'setOrPrepare' : 'set'](pairs, mayChangeProtected);
  const announce = (names: readonly string[]): boolean => events.emit('config', names);
  if (changed instanceof Promise) return context.answerWhen(changed.then(announce), (reply) => reply.ok());
  announce(changed);
  context.reply.ok();
}

function rewrite({ config, log }: ConfigParts): void {
  const file = config.file ?? fail('ERR The server is running without a config file');
  try {
    rewriteConfigFile(config, file);
  } catch (error) {
    fail(`ERR Rewriting config file: ${encodeUtf8(messageOf(error))}`);
  }
  log.info({ file }, 'rewrote the config file');
}

export function configCommand(parts: ConfigParts): CommandDeclaration {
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
        for (const text of [...found].flat()) reply.bulk(bytesOf(text));
      },
    }),

    command('set', {
      summary: 'Changes settings: all of them, or none.',
      syntax: '<parameter value>...',
      arity: -4,
      flags: FLAGS,
      findSecrets: (argv) => argv.flatMap((name, i) => (config.find(name)?.setting.sensitive ? [i + 1] : [])),
      run: (context, argv) => set(parts, context, argv.slice(2)),
    }),

    command('rewrite', {
      summary: 'Brings the config file up to date with the settings, users and modules.',
      arity: 2,
      flags: FLAGS,
      run({ reply }) {
        rewrite(parts);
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
        events.emit('reset-statistics');
        reply.ok();
      },
    }),
  ]);
}
