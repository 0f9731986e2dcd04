import { type Client, detachedLink } from '../../execution/client.ts';
import type { Core } from '../../execution/core.ts';
import { ReplyBuilder } from './reply-builder.ts';

/** A hidden client, and the sink that collects its reply. */
export interface Caller {
  readonly client: Client;
  readonly builder: ReplyBuilder;
}

/** The clients that run modules' calls. They are reused, since calls nest only a few deep. */
export class Callers {
  private readonly idle: Caller[] = [];

  constructor(private readonly parts: Pick<Core, 'clients' | 'statistics' | 'events'>) {}

  /** `wake` is called when a command that blocked has answered. */
  create(wake?: () => void): Caller {
    const builder = new ReplyBuilder(this.parts.statistics);
    return { client: this.parts.clients.createHidden('call', detachedLink(builder, wake)), builder };
  }

  take(): Caller {
    return this.idle.pop() ?? this.create();
  }

  giveBack(caller: Caller): void {
    const { client } = caller;
    // A called MULTI or WATCH must leave nothing for the next call.
    if (client.transaction !== undefined || client.watch !== undefined)
      this.parts.events.emit('reset', client);
    client.caller = undefined;
    client.user = undefined;
    this.idle.push(caller);
  }
}
