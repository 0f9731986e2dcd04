import { expect } from 'vitest';
import { TestClient } from '../support/client.ts';
import { freePort, GRAFTKV, Running } from '../support/processes.ts';
import { test, testFlags } from '../support/server.ts';
import { expectReplies } from '../support/transcripts.ts';

test('elements are sorted by themselves or by other keys, and may fetch others', async ({ client }) => {
  await expectReplies(client, [
    ['RPUSH l 10 9 -inf'],
    ['MSET weight:10 1 weight:9 2'],
    ['HSET user:9 name nine'],
    ['SORT l', ['-inf', '9', '10']],
    ['SORT l ALPHA DESC LIMIT 0 2', ['9', '10']],
    ['SORT l BY weight:* LIMIT 1 -1 GET # GET user:*->name', ['10', null, '9', 'nine']],
    ['SORT l GET user:*->name STORE l', 3],
    ['LRANGE l 0 -1', ['', 'nine', '']],
    ['SORT l', /can't be converted into double/],
    ['SORT user:9', /^WRONGTYPE/],
    ['SORT_RO l STORE m', /syntax error/],
    ['SORT missing STORE l', 0],
    ['EXISTS l', 0],
  ]);
});

test("ALPHA keeps a list's order among equal weights, and no BY overrides one without a star", async ({
  client,
}) => {
  await expectReplies(client, [
    ['RPUSH l c a d b'],
    ['SET weight:a x'],
    ['SORT l BY weight:* ALPHA', ['c', 'd', 'b', 'a']],
    ['SORT l BY weight:* ALPHA DESC', ['a', 'c', 'd', 'b']],
    ['SORT l BY nosort BY weight:*', ['c', 'a', 'd', 'b']],
  ]);
});

test('with nothing to sort by, a sorted set keeps its order and a stored set gets one', async ({
  client,
}) => {
  await expectReplies(client, [
    ['ZADD z 1 c 2 a 3 b'],
    ['SORT z BY nosort DESC LIMIT 1 2', ['a', 'c']],
    ['SADD t c a b'],
    ['SORT t BY nosort STORE l'],
    ['LRANGE l 0 -1', ['a', 'b', 'c']],
  ]);
});

test('the destination is a key, and patterns need access to every key', async ({ client }) => {
  await expectReplies(client, [
    ['COMMAND GETKEYS SORT l STORE a BY store GET b STORE store', ['l', 'store']],
    ['ACL SETUSER guest on nopass +@all ~l'],
    ['AUTH guest any'],
    ['SORT l BY nosort', []],
    ['SORT l BY weight:*', /BY option of SORT denied/],
    ['SORT l GET secret:*', /GET option of SORT denied/],
    ['SORT l STORE other', /^NOPERM/],
  ]);
});

test("a sort that would exhaust Node's heap is refused", async ({ scratch }) => {
  const port = await freePort();
  const server = new Running(process.execPath, [
    '--max-old-space-size=96',
    GRAFTKV,
    ...testFlags(scratch(), port),
  ]);
  await expect.poll(() => server.output).toContain('Ready to accept connections');
  const client = await TestClient.connect(port);
  await expectReplies(client, [
    ['SETRANGE weight:a 500000 x'],
    [`RPUSH l${' a'.repeat(1000)}`],
    ['SORT l BY weight:* ALPHA', /^OOM .* --max-old-space-size/],
    ['LLEN l', 1000],
  ]);
});
