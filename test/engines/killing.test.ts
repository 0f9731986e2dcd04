import { expect } from 'vitest';
import { spawnGraftkv } from '../support/processes.ts';
import { test } from '../support/server.ts';
import { evaluate, send } from './replies.ts';

const SPINNING = {
  Lua: [
    'while true do pcall(function() while true do end end) end',
    'while true do xpcall(function() while true do end end, function() while true do end end) end',
    'while true do coroutine.resume(coroutine.create(function() while true do end end)) end',
    "while true do redis.pcall('PING') end",
    "return string.find(string.rep('a', 100), string.rep('a*', 30) .. 'b')",
    'table.insert({}, -2 ^ 31, 1)',
  ],
  JavaScript: [
    '#!js\nfor (;;) try { for (;;); } catch {} finally { continue; }',
    '#!js\nfor (;;) new Promise(() => { for (;;); })',
    '#!js\nconst again = () => Promise.resolve().then(again); again()',
    "#!js\nfor (;;) try { redis.call('PING') } catch {}",
    "#!js\nreturn /(a+)+b/.test('a'.repeat(60))",
    '#!js\nreturn { get field() { for (;;); } }',
  ],
};

// In a process of its own, since a spinning script would hold up the test too.
test.for(Object.entries(SPINNING))(
  'a %s script can be killed whatever it does',
  async ([, scripts], { scratch }) => {
    const { client, connect } = await spawnGraftkv(scratch(), ['--busy-reply-threshold', 10]);
    const killer = await connect();
    await client.call('FUNCTION', 'LOAD', "#!js name=kept\nredis.registerFunction('answer', () => 42)");
    for (const script of scripts) {
      const outcome = evaluate(client, script);
      await expect.poll(() => send(killer, 'SCRIPT KILL')).toBe('+OK');
      expect(await outcome, script).toMatch(/^-ERR Script killed by user with SCRIPT KILL/);
      expect([await evaluate(client, 'return 1'), await send(client, 'FCALL answer 0')]).toEqual([
        ':1',
        ':42',
      ]);
    }
  },
);
