// Modules for tests. Each is written beside its assertions as a function, saved as a real file, and loaded
// with MODULE LOAD. Only the function's text travels, so it can use nothing but its own parameters.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import type * as Api from 'graftkv/module';
import { expect } from 'vitest';
import type { TestClient } from '../support/client.ts';
import { test as base, type StartOptions, type TestServer } from '../support/server.ts';

/** All of `graftkv/module`, the load arguments, and a `sleep` on the server's clock. */
type Tools = typeof Api & { args: string[]; sleep(ms: number): Promise<void> };
export type OnLoad = (host: Api.Host, tools: Tools) => unknown;
type Definition = Partial<Omit<Api.ModuleDefinition, 'onLoad'>>;

export function sourceOf(onLoad: OnLoad, { onUnload, ...fields }: Definition = {}) {
  return `import * as api from 'graftkv/module';
export default api.defineModule({
  ...${JSON.stringify({ name: 'm', version: 1, ...fields })},
  onUnload: ${onUnload},
  onLoad(host, args) {
    const sleep = (ms) => new Promise((resolve) => host.setTimeout(ms, () => resolve()));
    return (${onLoad})(host, { ...api, args, sleep });
  },
});
`;
}

export const fixture = (name: string) => fileURLToPath(new URL(`fixtures/${name}`, import.meta.url));

export const logOf = (server: TestServer) => server.logs.map(({ msg }) => msg).join('\n');

/** Waits until `replica` has all that `primary` has sent. */
export async function untilInSync(primary: TestClient, replica: TestClient) {
  await expect.poll(() => replica.info('master_link_status')).toBe('up');
  await expect
    .poll(
      async () => (await replica.info('slave_repl_offset')) === (await primary.info('master_repl_offset')),
    )
    .toBe(true);
}

interface Fixtures {
  /** Saves a module's file, and returns its path. The module is named `m` unless stated. */
  save(onLoad: OnLoad, definition?: Definition): string;
  load(onLoad: OnLoad, definition?: Definition): Promise<void>;
  /** Runs `work` as a module's write command, and returns its result by way of JSON. */
  run(work: (ctx: Api.CommandContext, host: Api.Host) => unknown): Promise<unknown>;
  /** Each unit's effects since the test began. */
  effects: string[][];
  /** A second connection. */
  other: TestClient;
  /** Starts a server on the system clock, and connects to it. */
  open(flags: StartOptions['flags'], dir?: string): Promise<{ server: TestServer; client: TestClient }>;
  /** A primary with an AOF and its replica, both with these modules. */
  replicated(...paths: string[]): Promise<Replicated>;
}

interface Replicated {
  primary: TestClient;
  replica: TestClient;
  /** Expects the replica, an AOF replay and a snapshot reload to hold what the primary holds. */
  expectCopiesAgree(): Promise<void>;
}

export const test = base.extend<Fixtures>({
  save: ({ scratch }, use) =>
    use((onLoad, definition) => {
      const path = join(scratch(), 'module.ts');
      writeFileSync(path, sourceOf(onLoad, definition));
      return path;
    }),

  load: ({ save, client }, use) =>
    use(async (onLoad, definition) => void (await client.call('MODULE', 'LOAD', save(onLoad, definition)))),

  async run({ scratch, client }, use) {
    await use(async (work) => {
      const path = join(scratch(), 'probe.ts');
      const command = `{ flags: ['write'], run: (ctx) => JSON.stringify((${work})(ctx, host) ?? null) }`;
      const onLoad = `(host) => host.command('probe', ${command})`;
      writeFileSync(path, `export default { name: 'probe', version: 1, onLoad: ${onLoad} };`);
      await client.call('MODULE', 'LOAD', path);
      const json = await client.call('PROBE').finally(() => client.call('MODULE UNLOAD probe'));
      return JSON.parse(Buffer.from(json, 'latin1').toString());
    });
  },

  async effects({ server, client }, use) {
    await client.call('CONFIG SET lazyfree-lazy-expire no lazyfree-lazy-eviction no');
    await use(server.recordEffects());
  },

  other: async ({ server }, use) => use(await server.connect()),

  open: ({ start }, use) =>
    use(async (flags, dir) => {
      const server = await start({ flags, dir });
      return { server, client: await server.connect() };
    }),

  async replicated({ open }, use) {
    await use(async (...paths) => {
      const modules = paths.flatMap((path) => ['--loadmodule', path]);
      const { server, client: primary } = await open([
        ...modules,
        '--appendonly',
        'yes',
        '--repl-diskless-sync-delay',
        0,
      ]);
      const { client: replica } = await open([...modules, '--replicaof', '127.0.0.1', server.port]);
      await untilInSync(primary, replica);
      const expectCopiesAgree = async () => {
        await untilInSync(primary, replica);
        const digest = await primary.call('DEBUG DIGEST');
        expect(await replica.call('DEBUG DIGEST'), 'the replica').toBe(digest);
        for (const line of ['DEBUG LOADAOF', 'DEBUG RELOAD']) {
          await primary.call(line);
          expect(await primary.call('DEBUG DIGEST'), line).toBe(digest);
        }
      };
      return { primary, replica, expectCopiesAgree };
    });
  },
});
