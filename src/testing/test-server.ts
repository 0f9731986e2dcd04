import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Data, Value } from 'graftkv/module';
import pino from 'pino';
import type { Client, ModuleReference, ServerOptions } from '../server/api.ts';
import { EmbeddedServer } from '../server/embedded.ts';
import { BUILT_IN_MODULES } from '../server/modules.ts';
import type { LogLine, TestClock, TestServer, TestServerOptions } from './api.ts';
import { checkCopies } from './copies.ts';
import { FakeClock } from './fake-clock.ts';
import { Recording } from './recording.ts';

const TEST_CONFIG = { save: '', 'enable-debug-command': 'local', 'enable-module-command': 'local' };

export class RecordedServer implements TestServer {
  readonly clock: TestClock;
  private readonly recording = new Recording();

  static async start({ now, ...stated }: TestServerOptions): Promise<RecordedServer> {
    const dir = mkdtempSync(join(tmpdir(), 'graftkv-test-'));
    const logs: LogLine[] = [];
    const log = pino({ base: null }, { write: (line) => logs.push(JSON.parse(line)) });
    const options = { ...stated, port: 0, dir, log, config: { ...TEST_CONFIG, ...stated.config } };
    const time = new FakeClock(now);
    try {
      return new RecordedServer(await EmbeddedServer.start(options, time), options, time, logs);
    } catch (error) {
      rmSync(dir, { recursive: true, force: true });
      throw error;
    }
  }

  private constructor(
    private server: EmbeddedServer,
    private readonly options: ServerOptions & { dir: string },
    private readonly time: FakeClock,
    readonly logs: readonly LogLine[],
  ) {
    this.recording.follow(server.parts.core.effects);
    this.clock = {
      now: () => time.now(),
      advance: (ms) => {
        this.settle();
        time.advance(ms);
        this.settle();
      },
    };
  }

  get port(): number {
    return this.server.port;
  }

  connect(): Client {
    return this.server.connect();
  }

  call(command: string, ...args: Data[]): Promise<Value> {
    return this.server.call(command, ...args);
  }

  loadModule(module: ModuleReference, args?: readonly string[]): Promise<void> {
    return this.server.loadModule(module, args);
  }

  reloadModule(name: string, module?: ModuleReference): Promise<void> {
    return this.server.reloadModule(name, module);
  }

  unloadModule(name: string): Promise<void> {
    return this.server.unloadModule(name);
  }

  takeEffects(): string[][] {
    return this.recording.take();
  }

  async restart(): Promise<void> {
    this.settle();
    const options = this.currentOptions;
    await this.server.parts.shutdown.stop({ save: true, now: true });
    this.server = await EmbeddedServer.start(options, this.time);
    this.recording.follow(this.server.parts.core.effects);
  }

  checkReplication(): Promise<void> {
    this.settle();
    const { aof, replicas } = this.recording;
    return checkCopies(
      this.server.parts,
      { aof, replicas },
      { ...this.currentOptions, log: false },
      this.options.dir,
    );
  }

  async close(): Promise<void> {
    await this.server.parts.shutdown.stop({ save: false, now: true, force: true });
    rmSync(this.options.dir, { recursive: true, force: true, maxRetries: 3 });
  }

  /** With the modules that are loaded now, and their settings. */
  private get currentOptions(): ServerOptions {
    const { modules, core } = this.server.parts;
    const own = modules.all.filter(({ source }) => !BUILT_IN_MODULES.includes(source.definition));
    const serverSettings = Object.entries(this.options.config ?? {}).filter(
      ([name]) => !/\.|^loadmodule$/.test(name),
    );
    return {
      ...this.options,
      config: Object.fromEntries([...serverSettings, ...core.config.get(['*.*'])]),
      modules: own.map(({ source, args }) => ({ module: source.path ?? source.definition, args })),
    };
  }

  /** Does what the event loop would have done by now. */
  private settle(): void {
    for (const client of this.server.clients) client.flush();
    this.server.parts.core.activeExpiry.expireUntil(Number.POSITIVE_INFINITY);
  }
}
