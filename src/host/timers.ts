import type { Context, Timer } from 'graftkv/module';
import type { Timer as ClockTimer } from '../store/clock.ts';
import type { ModuleInstance } from './instance.ts';
import type { Runtime } from './runtime.ts';

/** How often a timer that is due looks whether loading has ended. */
const LOADING_RETRY_MS = 10;

export class ModuleTimer implements Timer {
  private timer: ClockTimer | undefined = undefined;
  private due: number | undefined = undefined;
  private readonly db: number;
  private readonly isRoutine: boolean;
  private readonly release: () => void;

  constructor(
    private readonly runtime: Runtime,
    private readonly module: ModuleInstance,
    private readonly ms: number,
    private readonly repeats: boolean,
    private readonly handler: (ctx: Context) => void,
  ) {
    module.checkPresent();
    if (!(ms >= 0 && Number.isFinite(ms))) throw new RangeError('a timer takes zero or more milliseconds');
    if (typeof handler !== 'function') throw new TypeError("a timer's handler must be a function");
    this.db = runtime.frame?.db ?? 0;
    const stop = (): void => this.stop();
    // A timer that a command set may be what its blocked client waits for, so it outlives a reload. Any other
    // belongs to the module's routine, which the next version starts anew.
    this.isRoutine = module.state === 'loading' || (runtime.frame?.isRoutine ?? repeats);
    if (this.isRoutine) {
      const install = (): (() => void) => {
        this.start(ms);
        return stop;
      };
      this.release = module.register({ install }).cancel;
    } else {
      this.start(ms);
      module.cleanups.add(stop);
      this.release = () => module.cleanups.delete(stop);
    }
  }

  get remainingMs(): number | undefined {
    return this.due === undefined ? undefined : Math.max(this.due - this.runtime.core.clock.now(), 0);
  }

  cancel(): void {
    this.stop();
    this.release();
  }

  private start(ms: number): void {
    const { clock } = this.runtime.core;
    this.due = clock.now() + ms;
    this.timer = clock.setTimeout(ms, () => this.fire());
  }

  private stop(): void {
    this.timer?.cancel();
    this.due = undefined;
  }

  private fire(): void {
    const { runtime, module } = this;
    if (runtime.isLoading) return this.start(LOADING_RETRY_MS);
    if (this.repeats) this.start(this.ms);
    else this.cancel();
    const frame = { ...runtime.backgroundFrame(module, this.db), isRoutine: this.isRoutine };
    runtime.run(frame, (ctx) => module.guard('a timer', () => this.handler(ctx)));
  }
}
