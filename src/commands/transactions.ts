import { Check } from '../execution/admission.ts';
import type { Client } from '../execution/client.ts';
import { type CommandDeclaration, command, family } from '../execution/command.ts';
import type { Core } from '../execution/core.ts';
import { keysFrom } from '../execution/key-specs.ts';
import { Transaction } from '../execution/transaction.ts';
import { fail } from '../resp/errors.ts';
import type { Argv } from '../resp/request-parser.ts';

type TransactionParts = Pick<Core, 'watchers' | 'executor' | 'admission' | 'table' | 'keyspace' | 'unit'>;

const ANYWHERE = ['deny-script', 'allow-loading', 'allow-stale'] as const;
const RULES_CHANGED =
  'NOPERM ACLs rules changed between the moment the transaction was accumulated and the EXEC call. This command is no longer allowed for the following reason:';

function isWatchBroken({ keyspace }: TransactionParts, { watch }: Client): boolean {
  if (watch === undefined) return false;
  const hasExpired = watch.keys.some(({ db, key, existed }) => existed && !keyspace.databases[db].peek(key));
  return watch.isBroken || hasExpired;
}

function runQueued({ table, admission, executor, unit }: TransactionParts, client: Client, argv: Argv): void {
  const queued = table.find(argv);
  if (queued === undefined) return client.reply.error(table.describeUnknown(argv));
  const refusal = admission.admit(client, queued, argv, client.isObeyed ? Check.none : Check.acl);
  if (refusal === undefined) executor.run(client, queued, argv, unit.targets);
  else
    client.reply.error(
      refusal.reason === 'acl' ? refusal.message.replace('NOPERM', RULES_CHANGED) : refusal.message,
    );
}

function execute(parts: TransactionParts, client: Client): void {
  const transaction = client.transaction ?? fail('ERR EXEC without MULTI');
  const isBroken = isWatchBroken(parts, client);
  const { canBlock } = client;
  parts.watchers.unwatch(client);
  try {
    if (transaction.isDoomed) fail('EXECABORT Transaction discarded because of previous errors.');
    if (isBroken) return client.reply.nullArray();
    client.canBlock = false;
    client.reply.array(transaction.queued.length);
    for (const argv of transaction.queued) runQueued(parts, client, argv);
  } finally {
    client.canBlock = canBlock;
    client.transaction = undefined;
  }
}

export function transactionCommands(parts: TransactionParts): CommandDeclaration[] {
  const { watchers } = parts;
  return family('transactions', [
    command('multi', {
      summary: 'Starts queueing commands, for EXEC to run as one unit.',
      arity: 1,
      flags: [...ANYWHERE, 'fast', 'allow-busy', 'not-queued', 'no-multi'],
      run({ client, reply }) {
        client.transaction = new Transaction();
        reply.ok();
      },
    }),

    command('exec', {
      summary: 'Runs the queued commands, unless a watched key has changed.',
      arity: 1,
      flags: [...ANYWHERE, 'no-slowlog', 'not-queued'],
      run: ({ client }) => execute(parts, client),
    }),

    command('discard', {
      summary: 'Drops the queued commands.',
      arity: 1,
      flags: [...ANYWHERE, 'fast', 'allow-busy', 'not-queued'],
      run({ client, reply }) {
        if (client.transaction === undefined) fail('ERR DISCARD without MULTI');
        client.transaction = undefined;
        watchers.unwatch(client);
        reply.ok();
      },
    }),

    command('watch', {
      summary: 'Makes the next EXEC fail if any of these keys changes.',
      syntax: 'key...',
      arity: -2,
      flags: [...ANYWHERE, 'fast', 'allow-busy', 'not-queued', 'no-multi'],
      keys: [keysFrom(1, {})],
      run({ client, db, reply }, argv) {
        for (const key of argv.slice(1)) watchers.watch(client, key, db.peek(key) !== undefined);
        reply.ok();
      },
    }),

    command('unwatch', {
      summary: 'Forgets the watched keys.',
      arity: 1,
      flags: [...ANYWHERE, 'fast', 'allow-busy'],
      run({ client, reply }) {
        watchers.unwatch(client);
        reply.ok();
      },
    }),
  ]);
}
