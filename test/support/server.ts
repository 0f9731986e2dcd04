import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import pino from 'pino';
import { test as base, expect } from 'vitest';
import { Config } from '../../src/config/config.ts';
import { readCommandLine } from '../../src/config/directives.ts';
import { TO_ALL } from '../../src/execution/effects.ts';
import { Server } from '../../src/server/server.ts';
import { type Clock, systemClock } from '../../src/store/clock.ts';
import { FakeClock } from '../../src/testing/fake-clock.ts';
import { TestClient } from './client.ts';

/** The flags that every test server starts with. */
export function testFlags(dir: string, port = 0) {
  const gates = ['debug-command', 'module-command', 'protected-configs'].flatMap((gate) => [
    `--enable-${gate}`,
    'local',
  ]);
  return ['--port', String(port), '--bind', '127.0.0.1', '--dir', dir, '--save', '', ...gates];
}

export interface StartOptions {
  flags?: (string | number)[];
  configFile?: string;
  dir?: string;
  clock?: Clock;
}

/** A real server in this process, on a free loopback port. */
export class TestServer {
  /** The log's lines, parsed. */
  readonly logs: { level: number; msg: string; module?: string; err?: { stack: string } }[] = [];
  readonly parts: Server;
  private readonly clients: TestClient[] = [];

  constructor(
    readonly dir: string,
    { flags = [], configFile, clock = systemClock }: StartOptions,
  ) {
    const { file, directives } = readCommandLine([
      ...(configFile ? [configFile] : []),
      ...testFlags(dir),
      ...flags.map(String),
    ]);
    const log = pino({}, { write: (line) => this.logs.push(JSON.parse(line)) });
    this.parts = new Server(new Config(directives, file), clock, log);
  }

  get port() {
    return this.parts.network.port;
  }

  async connect() {
    const client = await TestClient.connect(this.port);
    this.clients.push(client);
    return client;
  }

  /** From now on, each unit's effects, as lines such as `SET k v`. */
  recordEffects() {
    const units: string[][] = [];
    this.parts.core.effects.consumers.add({
      target: TO_ALL,
      consume: (effects) => units.push(effects.map(({ argv }) => argv.join(' '))),
    });
    return units;
  }

  async untilBlocked(count: number) {
    await expect.poll(() => this.parts.core.blockedKeys.waiters.size).toBe(count);
  }

  async close() {
    for (const client of this.clients) client.close();
    await this.parts.shutdown.stop({ save: false, now: true, force: true });
  }
}

interface Fixtures {
  /** Makes folders that are removed after the test. */
  scratch(): string;
  /** Starts more servers, on the system clock unless another is given. They stop after the test. */
  start(options?: StartOptions): Promise<TestServer>;
  /** The clock of `server`. Time moves only by `clock.advance`. */
  clock: FakeClock;
  server: TestServer;
  client: TestClient;
}

export const test = base.extend<Fixtures>({
  // biome-ignore lint/correctness/noEmptyPattern: vitest reads a fixture's needs from this pattern.
  async scratch({}, use) {
    const root = mkdtempSync(join(tmpdir(), 'graftkv-test-'));
    await use(() => mkdtempSync(join(root, 'dir-')));
    rmSync(root, { recursive: true, force: true });
  },
  async start({ scratch }, use) {
    const servers: TestServer[] = [];
    await use(async (options = {}) => {
      const server = new TestServer(options.dir ?? scratch(), options);
      await server.parts.start();
      servers.push(server);
      return server;
    });
    for (const server of servers) await server.close();
  },
  // biome-ignore lint/correctness/noEmptyPattern: as above.
  clock: ({}, use) => use(new FakeClock(1_800_000_000_000)),
  server: async ({ start, clock }, use) => use(await start({ clock })),
  client: async ({ server }, use) => use(await server.connect()),
});
