import type { ShutdownControl } from '../commands/server/shutdown.ts';
import type { Core } from '../execution/core.ts';
import type { Network } from '../net/network.ts';

/** Stops the server, once. */
export class Shutdown implements ShutdownControl {
  /** Settles when the server has stopped, whoever stopped it. */
  readonly stopped: Promise<void>;

  constructor(
    private readonly parts: Pick<Core, 'events' | 'log'>,
    network: Network,
  ) {
    this.stopped = new Promise((resolve) => parts.events.once('shutdown', () => resolve(network.close())));
  }

  private isStopping = false;

  stop(): Promise<void> {
    if (!this.isStopping) {
      this.isStopping = true;
      this.parts.log.info('stopping');
      this.parts.events.emit('shutdown');
    }
    return this.stopped;
  }
}
