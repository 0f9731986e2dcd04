import { expect } from 'vitest';
import { TO_ALL } from '../../src/execution/effects.ts';
import type { ParsedReply } from '../../src/resp/reply-parser.ts';
import type { TestClient } from '../support/client.ts';
import { spawnRedis } from '../support/processes.ts';
import { test } from '../support/server.ts';
import { KEYS, randomCommands } from './command-generator.ts';

const COMMANDS = Number(process.env.COMMANDS ?? 12_000);
/** Low, so that collections change their encoding often. */
const LIMITS = [
  'hash-max-listpack-entries',
  'set-max-intset-entries',
  'zset-max-listpack-entries',
  'list-max-listpack-size',
].flatMap((limit) => [`--${limit}`, 4]);
/** The commands whose replies come in any order, and how many items belong together. */
const UNORDERED = {
  HGETALL: 2,
  HKEYS: 1,
  HVALS: 1,
  KEYS: 1,
  SMEMBERS: 1,
  SINTER: 1,
  SUNION: 1,
  SDIFF: 1,
  SRANDMEMBER: 1,
};
const READ_BACK = KEYS.flatMap((key) =>
  [
    'GET #',
    'LRANGE # 0 -1',
    'HGETALL #',
    'SMEMBERS #',
    'ZRANGE # 0 -1 WITHSCORES',
    'XRANGE # - +',
    'XPENDING # ann',
    'PEXPIRETIME #',
  ].map((template) => template.replace('#', key).split(' ')),
);

function spell({ type, value }: ParsedReply, together = 0): string {
  if (!Array.isArray(value)) return `${type} ${value}`;
  const items = value.map((item) => spell(item));
  if (together === 0) return `${type} [${items}]`;
  const groups = items.flatMap((_, i) => (i % together === 0 ? `${items.slice(i, i + together)}` : []));
  return `${type} [${groups.sort()}]`;
}

/** A blocking command goes inside MULTI, where it answers at once. */
async function send(client: TestClient, argv: string[]) {
  if (!/^B[LRZ]/.test(argv[0])) return spell(await client.exact(...argv), UNORDERED[argv[0]]);
  const [, , reply] = await Promise.all([client.exact('MULTI'), client.exact(...argv), client.exact('EXEC')]);
  return spell(reply);
}

/** Fails at the first difference, since all that follows it may differ too. */
async function expectSameReplies(ours: TestClient, theirs: TestClient, commands: string[][]) {
  const [got, wanted] = await Promise.all(
    [ours, theirs].map((client) => Promise.all(commands.map((argv) => send(client, argv)))),
  );
  const first = got.findIndex((reply, i) => reply !== wanted[i]);
  expect(got[first], JSON.stringify(commands[first])).toBe(wanted[first]);
  return got;
}

test.for([2, 3])(
  'random commands get the replies that Redis gives, in RESP%i',
  async (protocol, { start, scratch, skip }) => {
    const redis = await spawnRedis(skip, scratch(), LIMITS);
    const client = await (await start({ flags: LIMITS })).connect();
    for (const each of [client, redis.client]) await each.call('HELLO', protocol);
    const commands = randomCommands(2 * COMMANDS).filter((_, i) => i % 2 === protocol % 2);
    const replies = await expectSameReplies(client, redis.client, [...commands, ...READ_BACK]);
    expect(replies.filter((reply) => reply.startsWith('error')).length).toBeLessThan(replies.length / 2);
  },
);

test('Redis reaches our data by running the effects of random commands', async ({ start, scratch, skip }) => {
  const redis = await spawnRedis(skip, scratch());
  const server = await start({ flags: LIMITS });
  const client = await server.connect();
  const applied: Promise<unknown>[] = [];
  server.parts.core.effects.consumers.add({
    target: TO_ALL,
    consume: (effects) => applied.push(...effects.map(({ argv }) => redis.client.call(...argv))),
  });
  const commands = randomCommands(
    COMMANDS,
    ...['SPOP $set [$count]', 'EXPIRE $key 1000', 'SETEX $string 1000 $word', 'XADD $stream * $word $word'],
    ...['SET $string $word IFEQ $word', 'DELIFEQ $string $word', 'MSETEX 1 $string $word [NX|XX] [EX,1000]'],
    ...['HGETDEL $hash FIELDS 2 $word $word', 'HSETEX $hash [FNX|FXX] [KEEPTTL] FIELDS 1 $word $word'],
  );
  for (let done = 0; done < commands.length; done += 500) {
    await Promise.all(commands.slice(done, done + 500).map((argv) => send(client, argv)));
    await Promise.all(applied.splice(0));
    await expectSameReplies(client, redis.client, READ_BACK);
  }
});
