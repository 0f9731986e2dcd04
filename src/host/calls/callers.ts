import { type Client, detachedLink } from '../../execution/client.ts';
import type { Core } from '../../execution/core.ts';
import { DENY_SCRIPT } from '../../execution/flags.ts';
import { ReplyBuilder } from './reply-builder.ts';

/** A hidden client, and the sink that collects its reply. */
export interface Caller {
  readonly client: Client;
  readonly builder: ReplyBuilder;
}

/** The clients that run modules' calls. They are reused, since calls nest only a few deep. */
export class Callers {
  private readonly idle: Caller[] = [];
  /** The first of the idle ones. */
  private spare: Caller | undefined = undefined;

  constructor(private readonly parts: Pick<Core, 'clients' | 'statistics' | 'events'>) {}

  /** `wake` is called when a command that blocked has answered. */
  create(wake?: () => void): Caller {
    const builder = new ReplyBuilder({
      // The called command has failed, but INFO counts an error only if it reaches a client.
      errorReplied: () => {
        this.parts.statistics.hasFailed = true;
      },
    });
    return { client: this.parts.clients.createHidden('call', detachedLink(builder, wake)), builder };
  }

  take(): Caller {
    const { spare } = this;
    this.spare = undefined;
    return spare ?? this.idle.pop() ?? this.create();
  }

  /**
   * Undoes what a command such as WATCH or CLIENT TRACKING did to its client. False if it ran no such
   * command.
   */
  release({ client }: Caller): boolean {
    if (!((client.lastCommand?.flags ?? 0) & DENY_SCRIPT)) return false;
    this.parts.events.emit('reset', client);
    return true;
  }

  giveBack(caller: Caller): void {
    const { client } = caller;
    if (this.release(caller)) return;
    client.caller = undefined;
    client.user = undefined;
    if (this.spare === undefined) this.spare = caller;
    else this.idle.push(caller);
  }
}
