import {
  type ShutdownControl,
  type ShutdownOptions,
  shutdownOptionsOf,
} from '../commands/server/shutdown.ts';
import type { Core } from '../execution/core.ts';
import type { Network } from '../net/network.ts';
import type { Replica } from '../replication/replica.ts';
import { messageOf } from '../resp/errors.ts';
import type { Durability } from './durability.ts';

type ShutdownParts = Pick<Core, 'events' | 'log' | 'settings' | 'clock' | 'pause' | 'conditions' | 'info'>;

/** Stops the server, once: lets the replicas catch up, puts the data on disk, and then closes everything. */
export class Shutdown implements ShutdownControl {
  /** Settles when the server has stopped, whoever stopped it. */
  readonly stopped: Promise<void>;
  /** It is past the point where it could fail or be aborted. */
  isFinal = false;
  /** Present while it waits for replicas. A later request replaces the options. */
  private waiting:
    | { options: ShutdownOptions; deadline: number; outcome: Promise<void>; end(isAborted: boolean): void }
    | undefined;

  constructor(
    private readonly parts: ShutdownParts,
    network: Network,
    private readonly durability: Pick<Durability, 'persistence' | 'replication'>,
  ) {
    this.stopped = new Promise((resolve) => parts.events.once('shutdown', () => resolve(network.close())));
    parts.info.add('Server', () => ({
      shutdown_in_milliseconds: this.waiting && Math.max(this.waiting.deadline - parts.clock.now(), 0),
    }));
  }

  /** With no replica to wait for, the server has stopped running commands by the time this returns. */
  async stop(options: ShutdownOptions = {}): Promise<void> {
    if (this.isFinal) return this.stopped;
    const { settings, conditions } = this.parts;
    const mayWait = !options.now && settings['shutdown-timeout'] > 0 && conditions.busy === undefined;
    if (mayWait && this.lagging.length > 0) await this.waitForReplicas(options);
    else this.finish(options);
    return this.stopped;
  }

  /** As `shutdown-on-sigint` or `shutdown-on-sigterm` says. A second signal ends the wait for replicas. */
  stopFor(signal: 'SIGINT' | 'SIGTERM'): void {
    const { settings, log } = this.parts;
    const options = shutdownOptionsOf(
      settings[signal === 'SIGINT' ? 'shutdown-on-sigint' : 'shutdown-on-sigterm'],
    );
    log.info(`received ${signal}`);
    this.stop({ ...options, now: options.now || this.waiting !== undefined }).catch(() => {
      log.warn(`the server goes on in spite of ${signal}`);
    });
  }

  abort(): boolean {
    const { waiting } = this;
    waiting?.end(true);
    return waiting !== undefined;
  }

  private get lagging(): Replica[] {
    const { replicas, stream } = this.durability.replication;
    return replicas.online.filter(
      ({ isLegacy, acknowledged }) => !isLegacy && acknowledged < stream.writtenOffset,
    );
  }

  private waitForReplicas(options: ShutdownOptions): Promise<void> {
    if (this.waiting !== undefined) {
      this.waiting.options = options;
      return this.waiting.outcome;
    }
    const { log, pause, clock, settings } = this.parts;
    const { replicas, waits } = this.durability.replication;
    let end = (_isAborted: boolean): void => {};
    const ended = new Promise<boolean>((resolve) => {
      end = resolve;
    });
    const timeoutMs = 1000 * settings['shutdown-timeout'];
    const timer = clock.setTimeout(timeoutMs, () => end(false));
    const stopListening = replicas.progressListeners.add(() => this.lagging.length === 0 && end(false));
    const outcome = ended.then((isAborted) => {
      timer.cancel();
      stopListening();
      this.waiting = undefined;
      try {
        if (isAborted) throw new Error('the shutdown was aborted');
        this.finish(waiting.options);
      } finally {
        pause.release('shutdown');
      }
    });
    const waiting = { options, deadline: clock.now() + timeoutMs, outcome, end };
    this.waiting = waiting;
    log.info('waiting for replicas before stopping');
    pause.hold('shutdown', 'write');
    waits.requestAcknowledgements();
    return outcome;
  }

  private finish({ save, force }: ShutdownOptions): void {
    if (this.isFinal) return;
    const { log, events } = this.parts;
    const { persistence } = this.durability;
    for (const { name } of this.lagging) log.warn({ replica: name }, 'a replica may lack the last writes');
    try {
      persistence.complete(save ?? persistence.saver.hasSavePoints);
    } catch (error) {
      log.error(
        `${force ? 'stopping with data unsaved' : 'cannot stop without losing data'}: ${messageOf(error)}`,
      );
      if (!force) throw error;
    }
    this.isFinal = true;
    this.waiting?.end(false);
    log.info('stopping');
    events.emit('shutdown');
  }
}
