// Servers and peers in processes of their own. Each is killed when its test ends.
import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { delimiter, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, onTestFinished, type TestContext } from 'vitest';
import { TestClient } from './client.ts';
import { testFlags } from './server.ts';

/** The built command. `npm test` builds it first. */
export const GRAFTKV = fileURLToPath(new URL('../../dist/cli.js', import.meta.url));

/** The path of a peer program. Where it is missing the test is skipped, or fails when `CI` is set. */
export function requirePeer(program: string, skip: TestContext['skip']): string {
  const folders = [...(process.env.PATH ?? '').split(delimiter), '/usr/sbin'];
  const path = folders.map((folder) => join(folder, program)).find(existsSync);
  if (path !== undefined) return path;
  if (process.env.CI) throw new Error(`${program} is not installed`);
  return skip(`${program} is not installed`);
}

export async function freePort() {
  const probe = createServer().listen(0, '127.0.0.1');
  await once(probe, 'listening');
  const { port } = probe.address() as AddressInfo;
  await once(probe.close(), 'close');
  return port;
}

export class Running {
  /** All that it has printed. */
  output = '';
  readonly child: ChildProcess;
  /** Its exit code. */
  readonly exited: Promise<number | null>;

  constructor(
    program: string,
    args: (string | number)[],
    options: { cwd?: string; env?: NodeJS.ProcessEnv } = {},
  ) {
    this.child = spawn(program, args.map(String), options);
    for (const stream of [this.child.stdout, this.child.stderr]) {
      stream?.on('data', (text) => {
        this.output += text;
      });
    }
    this.exited = once(this.child, 'close').then(([code]) => code);
    onTestFinished(() => this.kill());
  }

  async kill() {
    this.child.kill('SIGKILL');
    await this.exited;
  }
}

export type ServerProcess = Awaited<ReturnType<typeof spawnServer>>;

async function spawnServer(program: string, args: (string | number)[], port: number, dir: string) {
  const running = new Running(program, args);
  const connect = () => TestClient.connect(port);
  const isReady = async () => {
    if (running.child.exitCode !== null) return true;
    const probe = await connect().catch(() => undefined);
    const reply = await probe?.exact('PING').catch(() => undefined);
    probe?.close();
    return reply !== undefined && !String(reply.value).startsWith('LOADING');
  };
  await expect.poll(isReady).toBe(true);
  if (running.child.exitCode !== null) throw new Error(`the server did not start: ${running.output}`);
  return Object.assign(running, { port, dir, connect, client: await connect() });
}

export async function spawnGraftkv(dir: string, flags: (string | number)[] = [], port?: number) {
  const chosen = port ?? (await freePort());
  return spawnServer(process.execPath, [GRAFTKV, ...testFlags(dir, chosen), ...flags], chosen, dir);
}

/** With an option of Node's, such as a small heap. */
export async function spawnGraftkvUnder(nodeOption: string, dir: string, flags: (string | number)[] = []) {
  const port = await freePort();
  return spawnServer(process.execPath, [nodeOption, GRAFTKV, ...testFlags(dir, port), ...flags], port, dir);
}

function peerServer(program: string) {
  return async (skip: TestContext['skip'], dir: string, flags: (string | number)[] = []) => {
    const port = await freePort();
    return spawnServer(requirePeer(program, skip), [...testFlags(dir, port), ...flags], port, dir);
  };
}

export const spawnRedis = peerServer('redis-server');
/** Version 9 or later. */
export const spawnValkey = peerServer('valkey-server');
