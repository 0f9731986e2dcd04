import type { CallOptions } from './call.ts';
import type { Data, ExactReply, Reply, Value } from './reply.ts';

/**
 * A scripting language. The server reads the shebang, picks the engine and applies every script rule;
 * the engine compiles and runs. C: `RegisterScriptingEngine`.
 *
 * `code` arrives with its shebang line blanked, so line numbers hold. Throw to report a compile error:
 * a `ReplyError` reaches the client as it is, and any other error's message follows
 * `ERR Error compiling script (new function): ` or `ERR Error compiling function: `.
 */
export interface Engine {
  /** The word after `#!`. It is unique among engines, whatever the letter case. */
  name: string;
  /** EVAL and SCRIPT LOAD. */
  compileScript?(code: string): Runnable;
  /** FUNCTION LOAD. Code that runs while the library loads must stop within `limits.timeoutMs`. */
  compileLibrary?(code: string, limits: { timeoutMs: number }): LibraryFunction[];
  /** The bytes that the interpreter holds, for INFO and FUNCTION STATS. */
  memoryUsage?(): number;
}

/** A compiled script or function. */
export interface Runnable {
  /** Throw a `ReplyError`, or return `reply.error`, to answer with an error. */
  run(script: ScriptContext, keys: string[], args: string[]): Reply;
  /** Called once, when the script or its library is removed. */
  free?(): void;
}

/** A function that a library registers. The server checks its name and flags. */
export interface LibraryFunction extends Runnable {
  name: string;
  description?: string;
  /** Any of `no-writes`, `allow-oom`, `allow-stale`, `no-cluster` and `allow-cross-slot-keys`. */
  flags?: string[];
}

/**
 * A running script's way to the server. It lasts until `run` returns. The host applies the script
 * rules (flags, ACL, OOM, read-only, replication), so no engine has to.
 */
export interface ScriptContext {
  /** Runs a command, and throws a `ReplyError` for an error reply. */
  call(command: string, ...args: Data[]): Value;
  /** Runs a command, and never throws for an error reply. */
  callExact(options: Pick<CallOptions, 'resp' | 'replicate'>, command: string, ...args: Data[]): ExactReply;
  /** As `callExact`, for a command line of any length: a spread of 100,000 arguments overflows the stack. */
  callArgv(options: Pick<CallOptions, 'resp' | 'replicate'>, argv: readonly Data[]): ExactReply;
  /**
   * Whether the caller's ACL user may run this command. Throws a `ReplyError` for an unknown command
   * or a wrong number of arguments.
   */
  permits(command: string, ...args: Data[]): boolean;
  /**
   * Call it often. It lets -BUSY replies out, and throws a `ReplyError` each time once the script has
   * been killed. The script's own error handling must not swallow that. C: `GetFunctionExecutionState`.
   */
  checkpoint(): void;
  /** The ID of the client that sent EVAL or FCALL. */
  readonly clientId: number;
  /** The protocol that this client speaks. */
  readonly resp: 2 | 3;
  /** The script's SHA-1, or the function's name: what an error message calls it. */
  readonly name: string;
  /** Milliseconds since the epoch. It stands still while the script runs. */
  readonly now: number;
}
