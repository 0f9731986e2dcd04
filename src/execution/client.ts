import type { Protocol, ReplySink } from '../resp/reply-sink.ts';
import type { Waiter } from './blocking.ts';
import type { Command } from './command.ts';
import { CommandContext } from './context.ts';
import type { Executor } from './executor.ts';
import type { Subscriptions } from './pubsub.ts';
import type { Transaction } from './transaction.ts';
import type { Watch } from './watchers.ts';

/**
 * - `normal`: a connection.
 * - `replica`: a connection that has asked for the replication stream.
 * - `primary`, `aof`: a source of effects, which are never filtered or refused.
 * - `call`: runs the commands of a script or a module.
 */
export type ClientKind = 'normal' | 'replica' | 'primary' | 'aof' | 'call';

/** Writes one out-of-band message. */
export type Push = (sink: ReplySink) => void;

/** How a client is reached: a connection, or its stand-in. */
export interface ClientLink {
  /** The sink that really reaches the client, whatever `reply` is. */
  readonly output: ReplySink;
  /** `host:port` of the other end, or '' if there is none. */
  readonly address: string;
  /** It came through loopback or a Unix socket. */
  readonly isLocal: boolean;
  /** Output was written, or the client was unblocked, outside its own turn: carry on soon. */
  wake(): void;
  /** Runs no more of its commands, and closes once the output so far has gone. */
  closeAfterReply(): void;
  close(): void;
}

/** A link for a client that has no connection. */
export function detachedLink(output: ReplySink, wake: () => void = () => {}): ClientLink {
  return {
    output,
    address: '',
    isLocal: true,
    wake,
    closeAfterReply() {},
    close() {},
  };
}

/** The state of whoever sends commands. */
export class Client {
  readonly context: CommandContext;
  /** Where its replies go. */
  reply: ReplySink;
  dbIndex = 0;
  name = '';
  authenticated = true;
  /** False inside EXEC and for plain calls: a blocking command then answers as if it had timed out. */
  canBlock: boolean;
  /** CLIENT NO-TOUCH turns it off. */
  touchesKeys = true;
  /** For a `call` client, the client on whose behalf it runs. */
  caller: Client | undefined;
  lastCommand: Command | undefined;
  transaction: Transaction | undefined;
  watch: Watch | undefined;
  waiter: Waiter | undefined;
  /** Present only while it has any. */
  subscriptions: Subscriptions | undefined;
  private isReplying = false;
  private heldPushes: Push[] | undefined;

  constructor(
    readonly id: number,
    public kind: ClientKind,
    readonly link: ClientLink,
    executor: Executor,
  ) {
    this.reply = link.output;
    this.canBlock = kind === 'normal';
    this.context = new CommandContext(this, executor);
  }

  /** The client at the start of a chain of calls. */
  get origin(): Client {
    return this.caller?.origin ?? this;
  }

  /** Its commands have already happened elsewhere, so they must happen here too. */
  get isObeyed(): boolean {
    return this.kind === 'primary' || this.kind === 'aof' || (this.caller?.isObeyed ?? false);
  }

  get protocol(): Protocol {
    return this.reply.protocol;
  }

  set protocol(protocol: Protocol) {
    this.link.output.protocol = protocol;
    this.reply.protocol = protocol;
  }

  /** Sends a message now, or after the reply that is being written: never in the middle of one. */
  push(message: Push): void {
    if (this.isReplying) {
      this.heldPushes ??= [];
      this.heldPushes.push(message);
    } else {
      message(this.link.output);
      this.link.wake();
    }
  }

  beginReply(): void {
    this.isReplying = true;
  }

  endReply(): void {
    const held = this.heldPushes;
    this.isReplying = false;
    if (held === undefined) return;
    this.heldPushes = undefined;
    for (const message of held) this.push(message);
  }
}
