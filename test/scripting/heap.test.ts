import { expect } from 'vitest';
import { evaluate } from '../engines/replies.ts';
import { spawnGraftkvUnder } from '../support/processes.ts';
import { test } from '../support/server.ts';

const FILL = "for i = 1, 200 do redis.call('RPUSH', 'big', string.rep('x', 1e6)) end";

test.for([
  ['small tables', 'local all = {} for i = 1, 1e9 do all[i] = {i} end'],
  ['long strings', "local all = {} for i = 1, 1e9 do all[i] = string.rep('x', 1e5) .. i end"],
  ['effects', "local text = string.rep('x', 1e5) for i = 1, 1e9 do redis.call('SET', 'k', text .. i) end"],
  ["a command's reply", `${FILL} return #redis.call('LRANGE', 'big', 0, -1)`],
  [
    'consumers',
    "redis.call('XGROUP', 'CREATE', 's', 'g', 0, 'MKSTREAM') for i = 1, 1e9 do redis.call('XGROUP', 'CREATECONSUMER', 's', 'g', string.rep('x', 1e5) .. i) end",
  ],
  [
    'effects, from JavaScript',
    "#!js\nconst text = 'x'.repeat(1e5); for (let i = 0; ; i++) redis.call('SET', 'k', text + i)",
  ],
  [
    'small effects, from JavaScript',
    "#!js\nconst keys = Array(200).fill('k'); for (;;) redis.call('MSET', ...keys)",
  ],
  [
    "a command's reply, from JavaScript",
    "#!js\nfor (let i = 0; i < 200; i++) redis.call('RPUSH', 'big', 'x'.repeat(1e6)); return redis.call('LRANGE', 'big', 0, -1).length",
  ],
])("a script that fills Node's heap with %s gets an error", async ([name, script], { scratch }) => {
  const flags = ['--appendonly', name.includes('effects') ? 'yes' : 'no', '--busy-reply-threshold', 0];
  const server = await spawnGraftkvUnder('--max-old-space-size=96', scratch(), flags);
  const { client } = server;
  expect(await evaluate(client, script)).toMatch(/^-(OOM|ERR .*memory)/);
  await client.call('FLUSHALL');
  await expect.poll(() => evaluate(client, 'return 1')).toBe(':1');
  // It may still be writing to its folder, which is about to be removed.
  await server.kill();
});
