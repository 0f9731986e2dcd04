import type { User } from './acl.ts';
import type { Context } from './context.ts';
import type { Data, ExactReply, Value } from './reply.ts';

/** How a call runs. Each option names its flag of C's `Call`. */
export interface CallOptions {
  /** W: refuses a write command. */
  noWrites?: boolean;
  /** S: refuses what a script may not call, and writes that the server would refuse a client. */
  scriptMode?: boolean;
  /** M: refuses a `deny-oom` command when memory is short. */
  checkOom?: boolean;
  /** C: applies the ACL rules of the calling client's user. */
  checkAcl?: boolean;
  /** Applies this user's ACL rules instead. It implies `checkAcl`. C: `SetContextUser`. */
  user?: User;
  /** D: makes the checks and runs nothing. The reply is null if they pass. */
  dryRun?: boolean;
  /** 3, 0: the protocol of the reply, 2 unless stated. 'client' is that of the calling client. */
  resp?: 2 | 3 | 'client';
  /** !, A, R: where its effects go. Unlike in C, true by default under 'effects'. */
  replicate?: boolean | 'aof' | 'replicas';
}

/** A call that may have blocked. Awaiting it gives its reply, or throws a `ReplyError`. */
export interface PendingCall extends PromiseLike<Value> {
  /**
   * `handler` runs as an execution unit of its own, straight after the command has answered, and may make
   * another blocking call. C: `CallReplyPromiseSetUnblockHandler`.
   */
  onReply(handler: (ctx: Context, reply: ExactReply) => void): void;
  /**
   * Gives up the wait: the command does nothing, no handler runs, and awaiting it throws. False if the
   * command has already run. C: `CallReplyPromiseAbort`.
   */
  abort(): boolean;
}

/** Running commands. A write throws in a notification handler, and fails unless `canWrite`. C: `Call`. */
export interface CallContext {
  /**
   * Runs a command and returns its RESP2 reply as plain values. An error reply is thrown as a `ReplyError`.
   */
  call(command: string, ...args: Data[]): Value;
  /** As `call`, with options. */
  callWith(options: CallOptions, command: string, ...args: Data[]): Value;
  /** E: the reply with its RESP types. It never throws for an error reply. */
  callExact(options: CallOptions, command: string, ...args: Data[]): ExactReply;
  /** As `callExact`, for a command line of any length: a spread of 100,000 arguments overflows the stack. */
  callArgv(options: CallOptions, argv: readonly Data[]): ExactReply;
  /** K: the command may block, as BLPOP does. Unloading the module aborts it. */
  callBlocking(options: CallOptions, command: string, ...args: Data[]): PendingCall;
  /** The keys in a command line. Throws a `ReplyError` if it is not valid. C: `GetCommandKeysWithFlags`. */
  keysOf(command: string, ...args: Data[]): { key: string; access: 'read' | 'write' }[];
}
