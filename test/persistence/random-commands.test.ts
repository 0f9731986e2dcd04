// Every command must warn a snapshot before it changes a key, and must have effects that repeat the change.
import { expect } from 'vitest';
import { randomCommands } from '../interop/command-generator.ts';
import type { TestClient } from '../support/client.ts';
import {
  digestOf,
  replicaOf,
  SOAK,
  SOAKING,
  SYNC_AT_ONCE,
  startWithClient,
  untilIdle,
} from '../support/durability.ts';
import { test } from '../support/server.ts';

const BATCH = 60;
const ROUNDS = 40 * SOAK;
const FIELD_EXPIRY = [
  'HPEXPIREAT h0 4102444800000 FIELDS 1 f',
  'HSETEX h0 EX 1000 FIELDS 1 f v',
  'HPERSIST h0 FIELDS 1 f',
];

/** Inside MULTI, where a blocking command answers at once. */
function run(client: TestClient, commands: string[][]) {
  return Promise.all(
    commands.flatMap((argv) => [['MULTI'], argv, ['EXEC']]).map((argv) => client.exact(...argv)),
  );
}

test(
  'a background save is exact, whichever commands run during it',
  SOAKING,
  async ({ server, client, start, clock }) => {
    const commands = randomCommands(BATCH * ROUNDS, ...FIELD_EXPIRY);
    const reader = await startWithClient(start, { clock, dir: server.dir });
    for (let round = 0; round < ROUNDS; round++) {
      // One write to the socket, so that the commands run before the snapshot has taken a step.
      client.socket.cork();
      const replies = [digestOf(client), client.call('BGSAVE'), run(client, commands.splice(0, BATCH))];
      client.socket.uncork();
      const [before] = await Promise.all(replies);
      await untilIdle(client);
      await reader.client.call('DEBUG RELOAD NOSAVE');
      expect(await digestOf(reader.client), `round ${round}`).toBe(before);
    }
  },
);

test(
  'a replica and the AOF hold what random commands made, across rewrites',
  SOAKING,
  async ({ start, clock }) => {
    const commands = randomCommands(BATCH * ROUNDS, ...FIELD_EXPIRY);
    const { server, client } = await startWithClient(start, {
      clock,
      flags: [...SYNC_AT_ONCE, '--appendonly', 'yes'],
    });
    const replica = await startWithClient(start, { clock, flags: replicaOf(server.port) });
    for (let round = 0; round < ROUNDS; round++) {
      await Promise.all([
        round % 5 === 0 && client.call('BGREWRITEAOF'),
        run(client, commands.splice(0, BATCH)),
      ]);
      await client.call('WAIT 1 0');
      await untilIdle(client);
      const made = await digestOf(client);
      await client.call('DEBUG LOADAOF');
      expect([await digestOf(replica.client), await digestOf(client)], `round ${round}`).toEqual([
        made,
        made,
      ]);
    }
  },
);
