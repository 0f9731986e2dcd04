import type { User } from '../acl/user.ts';
import { DiscardingSink, type Protocol, type ReplySink } from '../resp/reply-sink.ts';
import type { Waiter } from './blocking.ts';
import type { Command } from './command.ts';
import { CommandContext } from './context.ts';
import type { Executor } from './executor.ts';
import type { Subscriptions } from './pubsub.ts';
import type { TrackingState } from './tracking.ts';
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

/** CLIENT REPLY. After SKIP it is 'skip-next' until the next command, and 'skipping' for that one. */
export type ReplyMode = 'on' | 'off' | 'skip-next' | 'skipping';

/** A connection at one moment. */
export interface LinkState {
  readonly transport: 'tcp' | 'tls' | 'unix' | 'none';
  readonly localAddress: string;
  readonly descriptor: number | undefined;
  /** Input that is not parsed yet. */
  readonly inputBytes: number;
  /** Output that has not been offered to the kernel yet, and output that the kernel has had no room for. */
  readonly unflushedBytes: number;
  readonly backlogBytes: number;
  readonly bytesReceived: number;
  readonly bytesSent: number;
  /** When it last sent or was sent anything, by the server's clock. */
  readonly lastActive: number;
  readonly isClosing: boolean;
}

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
  /** For CLIENT LIST. */
  inspect?(): LinkState;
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
  libraryName = '';
  libraryVersion = '';
  readonly createdAt: number;
  /** Its own ACL user. See `actingUser`. */
  user: User | undefined = undefined;
  authenticated = true;
  /** It has been authenticated at some time, though RESET may have undone that. */
  hasBeenTrusted = true;
  /** False inside EXEC and for plain calls: a blocking command then answers as if it had timed out. */
  canBlock: boolean;
  /** CLIENT NO-TOUCH turns it off. */
  touchesKeys = true;
  /** For a `call` client, the client on whose behalf it runs. */
  caller: Client | undefined = undefined;
  /** For a `call` client, whose calls it runs, as ACL LOG and MONITOR name it. Any script counts as `lua`. */
  callsFor: 'lua' | 'module' = 'module';
  lastCommand: Command | undefined = undefined;
  commandCount = 0;
  /** The indexes of the running command's arguments that `redact` was called for. */
  redactions: number[] | undefined = undefined;
  transaction: Transaction | undefined = undefined;
  watch: Watch | undefined = undefined;
  waiter: Waiter | undefined = undefined;
  /** Present only while it has any. */
  subscriptions: Subscriptions | undefined = undefined;
  tracking: TrackingState | undefined = undefined;
  replyMode: ReplyMode = 'on';
  /** A pause holds its next command back. */
  isPostponed = false;
  isMonitor = false;
  /** CLIENT NO-EVICT turns it off. */
  isEvictable = true;
  /** CLIENT CAPA REDIRECT: a replica sends it on to the primary, except for reads after READONLY. */
  followsRedirects = false;
  readsFromReplica = false;
  /** CLIENT IMPORT-SOURCE: to it, no key has expired. */
  isImportSource = false;
  private isReplying = false;
  private heldPushes: Push[] | undefined = undefined;

  constructor(
    readonly id: number,
    public kind: ClientKind,
    readonly link: ClientLink,
    executor: Executor,
  ) {
    this.createdAt = executor.clock.now();
    this.reply = link.output;
    this.canBlock = kind === 'normal';
    this.context = new CommandContext(this, executor);
  }

  /** The client at the start of a chain of calls. */
  get origin(): Client {
    let origin: Client = this;
    while (origin.caller !== undefined) origin = origin.caller;
    return origin;
  }

  /** The user whose rules apply: its own, or else its caller's. With neither, it is unrestricted. */
  get actingUser(): User | undefined {
    return this.user ?? this.caller?.actingUser;
  }

  get isBlocked(): boolean {
    return this.waiter !== undefined || this.isPostponed;
  }

  /** Its commands have already happened elsewhere, so they must happen here too. */
  get isObeyed(): boolean {
    const { kind } = this.origin;
    return kind === 'primary' || kind === 'aof';
  }

  get protocol(): Protocol {
    return this.reply.protocol;
  }

  set protocol(protocol: Protocol) {
    this.link.output.protocol = protocol;
    this.reply.protocol = protocol;
  }

  /** Keeps an argument of the running command out of SLOWLOG and MONITOR. */
  redact(index: number): void {
    this.redactions ??= [];
    this.redactions.push(index);
  }

  setReplyMode(mode: ReplyMode): void {
    const { protocol } = this;
    this.replyMode = mode;
    this.reply = mode === 'on' ? this.link.output : new DiscardingSink();
    this.protocol = protocol;
  }

  /** Another command has come. */
  advanceReplyMode(): void {
    if (this.replyMode === 'skip-next') this.replyMode = 'skipping';
    else if (this.replyMode === 'skipping') this.setReplyMode('on');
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
