import { arg, defineModule, OK } from 'graftkv/module';
import { startTestServer } from 'graftkv/testing';
import { expect, onTestFinished, test } from 'vitest';

const careless = defineModule({
  name: 'careless',
  version: 1,
  onLoad(host) {
    const write = { flags: ['write'], args: { key: arg.key('write') } };
    host.command('random', {
      ...write,
      replication: 'verbatim',
      run: (ctx, { key }) => ctx.call('SET', key, Math.random()),
    });
    host.command('stamp', {
      ...write,
      replication: 'verbatim',
      run: (ctx, { key }) => ctx.call('SET', key, ctx.now),
    });
    host.command('silent', {
      ...write,
      replication: 'manual',
      run: (ctx, { key }) => ctx.call('SET', key, 1),
    });
    host.command('sound', { ...write, run: (ctx, { key }) => ctx.call('SET', key, Math.random()) });
    const lossy = host.dataType({
      name: 'lossytype',
      encodingVersion: 0,
      save: (value, out) => out.integer(value),
      load: (input) => input.integer() + 1,
    });
    host.command('lossy', {
      ...write,
      run: (ctx, { key }) => ctx.openKey(key, 'write').setValue(lossy, 1) ?? OK,
    });
    host.command('later', {
      run: () => host.setTimeout(500, (ctx) => ctx.call('SET', 'fired', ctx.now)) && OK,
    });
  },
});

async function start() {
  const server = await startTestServer({ modules: [careless], now: 1_000_000 });
  onTestFinished(() => server.close());
  return server;
}

test('the clock drives expiry, timers and blocking timeouts', async () => {
  const server = await start();
  await server.call('SET', 'k', 'v', 'PX', 300);
  await server.call('LATER');
  const popped = server.connect().call('BLPOP', 'queue', 1);
  server.takeEffects();
  server.clock.advance(365 * 86_400_000);
  expect(await popped).toBeNull();
  expect(server.takeEffects()).toEqual([
    ['UNLINK', 'k'],
    ['SET', 'fired', '1000500'],
  ]);
  expect(server.takeEffects()).toEqual([]);
});

test('data and the record of its effects outlive a restart', async () => {
  const server = await start();
  await server.call('SOUND', 'a');
  const value = await server.call('GET', 'a');
  await server.restart();
  await server.call('SOUND', 'b');
  expect(await server.call('GET', 'a')).toBe(value);
  await server.checkReplication();
});

test.for(['RANDOM', 'STAMP', 'SILENT'])(
  'checkReplication catches %s, which a replay cannot repeat',
  async (command) => {
    const server = await start();
    await server.call('SOUND', 'fine');
    await server.call(command, 'k');
    await expect(server.checkReplication()).rejects.toThrow(
      /^a replica differs in "k" \(db 0\); an AOF replay differs in "k" \(db 0\)$/,
    );
  },
);

test('checkReplication catches a type that does not load what it saved', async () => {
  const server = await start();
  await server.call('LOSSY', 'k');
  await expect(server.checkReplication()).rejects.toThrow('a snapshot reload differs in "k"');
});
