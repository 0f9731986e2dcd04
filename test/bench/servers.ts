import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { TestClient } from '../support/client.ts';

export type Side = 'ours' | 'peer';

const PROGRAMS = {
  ours: [process.execPath, resolve('dist/cli.js')],
  peer: (process.env.PEER ?? 'redis-server').split(' '),
};

async function freePort() {
  const probe = createServer().listen(0, '127.0.0.1');
  await once(probe, 'listening');
  const { port } = probe.address() as AddressInfo;
  await once(probe.close(), 'close');
  return port;
}

export async function until(what: string, holds: () => Promise<unknown>, everyMs = 10) {
  for (const deadline = Date.now() + 120_000; !(await holds()); await sleep(everyMs)) {
    if (Date.now() > deadline) throw new Error(`gave up waiting until ${what}`);
  }
}

/** graftkv or its peer, in a process of its own on a free loopback port. */
export class BenchServer {
  port: number;
  client: TestClient;
  private child: ChildProcess;
  private readonly dir = mkdtempSync(join(tmpdir(), 'graftkv-bench-'));
  private readonly kill = () => this.child.kill('SIGKILL');

  constructor(
    readonly side: Side,
    private readonly flags: (string | number)[] = [],
    private readonly environment: Record<string, string> = {},
  ) {}

  get residentBytes() {
    return 1024 * Number(/VmRSS:\s+(\d+)/.exec(readFileSync(`/proc/${this.child.pid}/status`, 'utf8'))[1]);
  }

  /** Resolves once it has loaded its data. */
  async start() {
    this.port = await freePort();
    const [program, ...args] = PROGRAMS[this.side];
    const place = ['--port', this.port, '--bind', '127.0.0.1', '--dir', this.dir, '--save', ''];
    const gates = ['--enable-debug-command', 'local', '--enable-module-command', 'local'];
    this.child = spawn(program, [...args, ...place, ...gates, ...this.flags].map(String), {
      stdio: 'ignore',
      env: { ...process.env, ...this.environment },
    });
    process.once('exit', this.kill);
    await until(`${program} answers`, async () => {
      this.client?.close();
      this.client = await TestClient.connect(this.port).catch(() => undefined);
      return this.client?.call('DBSIZE').then(
        () => true,
        () => false,
      );
    });
    return this;
  }

  async stop() {
    this.kill();
    process.off('exit', this.kill);
    await once(this.child, 'exit');
  }

  /** Runs `work` on a started server, and removes the server afterwards. */
  async during<Result>(work: (server: BenchServer) => Promise<Result>) {
    try {
      return await work(await this.start());
    } finally {
      await this.stop();
      rmSync(this.dir, { recursive: true, force: true });
    }
  }
}
