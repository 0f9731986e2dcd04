// The commands that a replica sends its primary.
import { type CommandDeclaration, command } from '../../execution/command.ts';
import type { ReplicaTraits } from '../../replication/replica.ts';
import type { Replication } from '../../replication/replication.ts';
import { decodeUtf8, retain } from '../../resp/bytes.ts';
import { errors, fail } from '../../resp/errors.ts';
import { integer, integerBetween } from '../arguments.ts';

const SYNC_FLAGS = ['admin', 'deny-script', 'no-async-loading', 'no-multi'] as const;
const CAPABILITIES = ['eof', 'psync2', 'graftkv'];
const LONGEST_HOST = 255;

function noteTrait(traits: ReplicaTraits, option: string, value: string): void {
  switch (option.toLowerCase()) {
    case 'listening-port':
      traits.port = integerBetween(value, 0, 65_535);
      return;
    case 'ip-address':
      if (value.length > LONGEST_HOST) {
        fail(`ERR REPLCONF ip-address provided by replica instance is too long: ${value.length} bytes`);
      }
      traits.host = decodeUtf8(value);
      return;
    case 'capa':
      if (CAPABILITIES.includes(value.toLowerCase())) traits.capabilities.add(retain(value.toLowerCase()));
      return;
    case 'rdb-only':
      traits.skipsStream = integerBetween(value, 0, 1) === 1;
      return;
    case 'rdb-filter-only':
      if (!/^(functions)?$/i.test(value)) fail(`ERR Unsupported rdb-filter-only option: ${value}`);
      traits.filter = value === '' ? 'nothing' : 'functions';
      return;
    case 'version':
      // Valkey picks a snapshot format by it. Ours is the oldest that can hold the data.
      return;
    default:
      fail(`ERR Unrecognized REPLCONF option: ${option}`);
  }
}

/** The primary asks this replica to take its place. */
function takeOver(replication: Replication, id: string): void {
  if (replication.link === undefined) fail("ERR PSYNC FAILOVER can't be sent to a master.");
  if (id !== replication.stream.id) fail('ERR PSYNC FAILOVER replid must match my replid.');
  replication.promote();
}

export function syncCommands(replication: Replication): CommandDeclaration[] {
  const { replicas } = replication;
  return [
    command('sync', {
      summary: 'Asks for a snapshot, and then the replication stream.',
      arity: 1,
      flags: SYNC_FLAGS,
      run: ({ client }) => replication.serve(client),
    }),

    command('psync', {
      summary: 'Asks for the replication stream from an offset on, after a snapshot if that is too far back.',
      syntax: 'replicationid offset:integer [FAILOVER]',
      arity: -3,
      flags: SYNC_FLAGS,
      run({ client }, [, id, firstByte, option]) {
        const offset = integer(firstByte) - 1;
        if (option?.toUpperCase() === 'FAILOVER') takeOver(replication, id);
        replication.serve(client, { id, offset });
      },
    }),

    command('replconf', {
      summary: 'Tells a primary about its replica, and how far that has got.',
      syntax: '[<option value>...]',
      arity: -1,
      flags: ['admin', 'deny-script', 'allow-loading', 'allow-stale', 'allow-busy'],
      run({ client, reply, unit }, argv) {
        if (argv.length % 2 === 0) fail(errors.syntax);
        const [, option = '', offset, nextOption = '', syncedOffset] = argv;
        // Neither is answered on a replication link, and neither means anything elsewhere.
        if (/^(get)?ack$/i.test(option)) {
          if (client.kind !== 'replica') fail(`ERR REPLCONF ${option} is only for a replication link`);
          const synced = nextOption.toLowerCase() === 'fack' ? integer(syncedOffset) : -1;
          return replicas.acknowledge(client, integer(offset), synced, unit.now);
        }
        for (let i = 1; i < argv.length; i += 2) noteTrait(replicas.traitsOf(client), argv[i], argv[i + 1]);
        reply.ok();
      },
    }),
  ];
}
