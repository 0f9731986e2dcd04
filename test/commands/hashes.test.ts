import { expect } from 'vitest';
import { test } from '../support/server.ts';
import { expectReplies, recordEvents } from '../support/transcripts.ts';

test('counters are exact, and one that fails leaves no key', async ({ client }) => {
  await expectReplies(client, [
    ['HINCRBY h n x', /not an integer/],
    ['HINCRBYFLOAT h n inf', /NaN or Infinity/],
    ['EXISTS h', 0],
    ['HINCRBY h n 9223372036854775807', 2n ** 63n - 1n],
    ['HINCRBY h n 1', /would overflow/],
    ['HINCRBYFLOAT h f 0.1'],
    ['HINCRBYFLOAT h f 0.2', '0.3'],
    ['HINCRBY h f 1', /hash value is not an integer/],
  ]);
});

test('HRANDFIELD pairs fields with values as each protocol does, and refuses a huge count', async ({
  client,
}) => {
  await expectReplies(client, [
    ['HSET h a 1'],
    ['HRANDFIELD h -2 WITHVALUES', ['a', '1', 'a', '1']],
    ['HRANDFIELD h -9000000000000000000', /out of range/],
    ['HRANDFIELD h 4611686018427387904 WITHVALUES', /out of range/],
    ['HELLO 3'],
    ['HRANDFIELD h 5 WITHVALUES', [['a', '1']]],
    ['HGETALL h', { a: '1' }],
  ]);
});

test('the HEXPIRE family answers for each field', async ({ client, clock }) => {
  await expectReplies(client, [
    ['HEXPIRE h 10 FIELDS 1 a', [-2]],
    ['HSET h a 1 b 2 c 3'],
    ['HEXPIRE h 10 XX FIELDS 1 a', [0]],
    ['HEXPIRE h 10 GT FIELDS 1 a', [0]],
    ['HEXPIRE h 10 NX FIELDS 3 a a missing', [1, 0, -2]],
    ['HPEXPIRE h 20000 LT FIELDS 2 a b', [0, 1]],
    ['HTTL h FIELDS 4 a b c missing', [10, 20, -1, -2]],
    ['HPEXPIRETIME h FIELDS 1 a', [clock.now() + 10_000]],
    ['HPERSIST h FIELDS 3 b c missing', [1, -1, -2]],
    ['HEXPIRE h 0 FIELDS 1 c', [2]],
    ['HSET h d 4'],
    ['HGETEX h EX 0 FIELDS 2 d d', ['4', null]],
    ['HPEXPIREAT h 9223372036854775807 FIELDS 1 b', [1]],
    ['HPEXPIRETIME h FIELDS 1 b', [2n ** 63n - 1n]],
    ['HEXPIRE h -1 FIELDS 1 a', /invalid expire time in 'hexpire'/],
    ['HEXPIRE h 1 FIELDS 2 a', /numfields should be greater than 0 and match/],
    ['HEXPIRE h 1 NX XX FIELDS 1 a', /not compatible/],
  ]);
});

test('storing a field removes its expiry, and adding to it does not', async ({ client }) => {
  await expectReplies(client, [
    ['HSETEX h EX 10 FIELDS 4 a 1 b 1 c 1 d 1', 1],
    ['HSET h a 2'],
    ['HINCRBY h b 1'],
    ['HINCRBYFLOAT h c 1'],
    ['HSETEX h KEEPTTL FIELDS 2 d 2 e 2'],
    ['HTTL h FIELDS 5 a b c d e', [-1, 10, 10, 10, -1]],
  ]);
});

test('HSETEX stores all of its fields or none', async ({ client }) => {
  await expectReplies(client, [
    ['HSETEX h XX FIELDS 1 a 1', 0],
    ['HSETEX h FXX FIELDS 1 a 1', 0],
    ['HSETEX h PXAT 1 FIELDS 1 a 1', 1],
    ['EXISTS h', 0],
    ['HSETEX h NX FIELDS 1 a 1', 1],
    ['HSETEX h FNX FIELDS 2 b 2 a 2', 0],
    ['HSETEX h FNX FXX FIELDS 1 a 2', /syntax error/],
    ['HGETALL h', ['a', '1']],
  ]);
});

test('effects have absolute times, and use commands that Redis has where they can', async ({
  client,
  server,
  clock,
}) => {
  const effects = server.recordEffects();
  const time = clock.now() + 5000;
  const expected = {
    'HSETEX h FNX FIELDS 3 a 1 b 2 c 3': 'HSET h a 1 b 2 c 3',
    'HINCRBYFLOAT h a 0.5': 'HSET h a 1.5',
    'HGETDEL h FIELDS 3 c c missing': 'HDEL h c',
    'HEXPIRE h 5 NX FIELDS 2 missing a': `HPEXPIREAT h ${time} FIELDS 1 a`,
    'HINCRBYFLOAT h a 1': `HSETEX h PXAT ${time} FIELDS 1 a 2.5`,
    'HSETEX h EX 5 FIELDS 1 d 4': `HSETEX h PXAT ${time} FIELDS 1 d 4`,
    'HGETEX h PERSIST FIELDS 2 a b': 'HPERSIST h FIELDS 1 a',
    'HGETEX h PX 0 FIELDS 1 a': 'HDEL h a',
    'HSETEX h EXAT 1 FIELDS 2 a 1 b 2': 'HDEL h b',
    'HGETEX h FIELDS 1 d': undefined,
  };
  for (const [command, effect] of Object.entries(expected)) {
    await client.call(command);
    expect(effects.splice(0).flat()[0], command).toBe(effect);
  }
});

test('fields expire unread, and take the key with the last of them', async ({ client, server, clock }) => {
  await expectReplies(client, [
    ['HSETEX old EX 1 FIELDS 1 a 1'],
    ['HSETEX old EX 2 FIELDS 1 b 2'],
    ['RENAME old h'],
  ]);
  const [effects, events] = [server.recordEffects(), recordEvents(server)];
  expect(await client.info('db0')).toMatch(/,keys_with_volatile_items=1$/);
  clock.advance(2200);
  await expect.poll(() => events).toEqual(['hexpired h', 'hexpired h', 'del h']);
  expect(effects).toEqual([['HDEL h a'], ['HDEL h b']]);
  expect([await client.call('DBSIZE'), await client.info('expired_fields')]).toEqual([0, '2']);
});

test("a due field's deletion comes before the command that met it", async ({ client, server, clock }) => {
  await expectReplies(client, [['DEBUG SET-ACTIVE-EXPIRE 0'], ['HSETEX h EX 1 FIELDS 1 n 5']]);
  const effects = server.recordEffects();
  clock.advance(1001);
  await expectReplies(client, [
    ['HINCRBY h n 1', 1],
    ['HTTL h FIELDS 1 n', [-1]],
  ]);
  expect(effects).toEqual([['HDEL h n', 'HINCRBY h n 1']]);
});

test('a replica hides due fields without deleting them', async ({ client, server, clock }) => {
  await expectReplies(client, [['HSET h live 1'], ['HSETEX h EX 1 FIELDS 2 a 1 b 2'], ['RPUSH l h']]);
  const digest = await client.call('DEBUG DIGEST');
  server.parts.core.conditions.isReplica = true;
  clock.advance(2000);
  await expectReplies(client, [
    ['HGETALL h', ['live', '1']],
    ['HLEN h', 1],
    ['HMGET h a live', [null, '1']],
    ['HEXISTS h a', 0],
    ['HTTL h FIELDS 1 a', [-2]],
    ['HRANDFIELD h -3', ['live', 'live', 'live']],
    ['HRANDFIELD h', 'live'],
    ['HSCAN h 0 NOVALUES', ['0', ['live']]],
    ['SORT_RO l BY nosort GET *->a', [null]],
    ['DEBUG DIGEST', digest],
  ]);
});
