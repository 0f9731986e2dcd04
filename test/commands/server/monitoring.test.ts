import fc from 'fast-check';
import { expect } from 'vitest';
import { command } from '../../../src/execution/command.ts';
import { LatencyHistogram } from '../../../src/execution/latency-histogram.ts';
import { test } from '../../support/server.ts';

test('MONITOR shows each command once, quoted, and none that is for admins', async ({ server, client }) => {
  const monitor = await server.connect();
  await monitor.call('MONITOR');
  const other = await server.connect();
  const popped = other.call('BLPOP list 0');
  await server.untilBlocked(1);
  await Promise.all([
    client.call('CONFIG GET hz'),
    client.call('MULTI'),
    client.call('RPUSH', 'list', 'a"\r\n\xff'),
  ]);
  await Promise.all([client.call('EXEC'), popped, client.call('ECHO end')]);
  await expect.poll(() => monitor.pushes.length).toBe(5);
  expect(monitor.pushes[0]).toBe(
    `1800000000.000000 [0 127.0.0.1:${other.socket.localPort}] "BLPOP" "list" "0"`,
  );
  const commands = monitor.pushes.slice(1).map((line) => line.split('] ')[1]);
  expect(commands).toEqual(['"MULTI"', '"RPUSH" "list" "a\\"\\r\\n\\xff"', '"EXEC"', '"ECHO" "end"']);
  expect(await monitor.call('RESET')).toBe('RESET');
  expect(server.parts.core.executor.observers.isEmpty).toBe(true);
});

test('SLOWLOG keeps the latest slow commands, abridged', async ({ client }) => {
  await client.call('CLIENT SETNAME app');
  await client.call('CONFIG SET slowlog-log-slower-than 0 slowlog-max-len 2');
  await client.call('PING');
  await client.call('DEL', 'x'.repeat(130), ...Array(40).fill('k'));
  const [[id, time, , argv, address, name], older, none] = await client.call('SLOWLOG GET');
  expect([id - older[0], time, address, name, none]).toEqual([
    1,
    1_800_000_000,
    `127.0.0.1:${client.socket.localPort}`,
    'app',
    undefined,
  ]);
  expect([argv.length, argv[1].slice(128), argv[31]]).toEqual([
    32,
    '... (2 more bytes)',
    '... (11 more arguments)',
  ]);
  await Promise.all([client.call('CONFIG SET slowlog-log-slower-than -1'), client.call('SLOWLOG RESET')]);
  expect(await client.call('COMMANDLOG LEN slow')).toBe(0);
});

test('a command may redact its arguments, and add background time while it is blocked', async ({
  server,
  client,
}) => {
  const slow = command('slow', {
    summary: '',
    arity: 2,
    run(context) {
      context.client.redact(1);
      context.answerWhen(Promise.resolve(), (reply) => reply.ok());
      context.client.waiter.microseconds += 60e6;
    },
  });
  server.parts.core.table.add([slow]);
  await client.call('CONFIG SET slowlog-log-slower-than 60000000 latency-monitor-threshold 60000');
  await client.call('slow secret');
  expect((await client.call('SLOWLOG GET'))[0][3]).toEqual(['slow', '(redacted)']);
  expect(await client.info('cmdstat_slow')).toMatch(/^calls=1,usec=6\d{7},/);
  expect((await client.call('LATENCY LATEST'))[0][0]).toBe('command');
});

test('COMMANDLOG keeps large requests and large replies with their sizes', async ({ client }) => {
  await client.call('CONFIG SET commandlog-request-larger-than 1000 commandlog-reply-larger-than 1000');
  await Promise.all([
    client.call('SET', 'k', 'x'.repeat(1000)),
    client.call('STRLEN k'),
    client.call('GET k'),
  ]);
  const logged = async (kind: string) =>
    (await client.call(`COMMANDLOG GET -1 ${kind}`)).map(([, , bytes, argv]) => [argv[0], bytes]);
  expect([await logged('large-request'), await logged('LARGE-REPLY')]).toEqual([
    [['SET', 1029]],
    [['GET', 1009]],
  ]);
  await expect(client.call('COMMANDLOG LEN constructor')).rejects.toThrow('type should be one of');
});

test('LATENCY keeps the worst stall of each second that reaches the threshold', async ({
  server,
  client,
  clock,
}) => {
  const { latency } = server.parts.core;
  expect(await client.call('LATENCY DOCTOR')).toContain('latency-monitor-threshold');
  await client.call('CONFIG SET latency-monitor-threshold 60000');
  for (const ms of [59_999, 70_000, 90_000, 80_000]) latency.addSample('job', ms);
  clock.advance(1000);
  latency.addSample('job', 65_000);
  expect(await client.call('LATENCY HISTORY job')).toEqual([
    [1_800_000_000, 90_000],
    [1_800_000_001, 65_000],
  ]);
  expect(await client.call('LATENCY LATEST')).toEqual([['job', 1_800_000_001, 65_000, 90_000, 305_000, 4]]);
  expect(await client.call('LATENCY GRAPH job')).toMatch(
    /^job - high 90000 ms, low 65000 ms .*\n-+\n# \n# \n# \n##\n/,
  );
  expect(await client.call('LATENCY DOCTOR')).toContain('job: 2 latency spikes');
  expect(await client.call('LATENCY RESET job nosuch')).toBe(1);
});

test('LATENCY HISTOGRAM counts the calls of a command and of its subcommands', async ({ client }) => {
  await Promise.all(['HELLO 3', 'GET k', 'GET k', 'CLIENT ID'].map((line) => client.call(line)));
  const histograms = await client.call('LATENCY HISTOGRAM get client set nosuch');
  expect(Object.keys(histograms)).toEqual(['get', 'client|id']);
  expect([histograms.get.calls, Object.values(histograms.get.histogram_usec).at(-1)]).toEqual([2, 2]);
});

test('a percentile of a histogram is within 3.2% of the true one', () => {
  const durations = fc.array(fc.integer({ min: 1, max: 1_000_000 }), { minLength: 1 });
  fc.assert(
    fc.property(durations, fc.integer({ min: 1, max: 100 }), (values, percent) => {
      const histogram = new LatencyHistogram();
      for (const value of values) histogram.record(value);
      const exact = values.sort((a, b) => a - b)[Math.ceil((values.length * percent) / 100) - 1];
      expect(histogram.percentile(percent)).toBeGreaterThanOrEqual(exact);
      expect(histogram.percentile(percent)).toBeLessThan(exact * 1.032);
    }),
  );
});
