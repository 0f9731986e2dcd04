// The globals of a `#!js` or `#!ts` script. To have them checked, put this line after the shebang:
// /// <reference types="graftkv/script-globals" />

declare namespace server {
  /** A command's argument. A number or a bigint goes as its digits. */
  type Data = string | number | bigint | Uint8Array;

  /**
   * A command's reply. Integers are numbers, and bigints past 2^53. Booleans, maps and sets come only after
   * `setResp(3)`. A string is UTF-8 text in which an invalid byte is a lone surrogate, so it is never
   * altered.
   */
  type Value = string | number | bigint | boolean | null | Value[] | Map<Value, Value> | Set<Value>;

  /** A reply of a type that no plain value stands for. */
  interface TypedReply {
    readonly __brand: 'TypedReply';
  }

  /**
   * What a script may return. Whole numbers go out as integers, other numbers as doubles, objects as maps.
   */
  type Reply =
    | Data
    | boolean
    | null
    | undefined
    | Error
    | TypedReply
    | readonly Reply[]
    | ReadonlyMap<Reply, Reply>
    | ReadonlySet<Reply>
    | { readonly [field: string]: Reply };

  type Callback = (keys: string[], args: string[]) => Reply;
  type FunctionFlag = 'no-writes' | 'allow-oom' | 'allow-stale' | 'no-cluster' | 'allow-cross-slot-keys';

  /** An error reply. Throw it or return it to answer `-CODE message`. */
  class ReplyError extends Error {
    constructor(message: string, code?: string);
    /** The first word of the reply: `ERR` unless another is given. */
    readonly code: string;
    /** The whole reply, as in Lua's error table. */
    readonly err: string;
  }

  /** Runs a command, and throws a `ReplyError` for an error reply. */
  function call(command: string, ...args: Data[]): Value;
  /** Runs a command, and returns a `ReplyError` for an error reply. */
  function pcall(command: string, ...args: Data[]): Value | ReplyError;
  /** Whether the caller's ACL user may run this command. Throws for an invalid one. */
  function aclCheckCmd(command: string, ...args: Data[]): boolean;
  /** Sets the protocol of the replies that `call` gets for the rest of this run. It starts as 2. */
  function setResp(version: 2 | 3): void;
  /** `setResp` as Lua spells it. */
  function setresp(version: 2 | 3): void;
  /** Sets where this run's later writes go: one of the `REPL_` constants. */
  function setRepl(target: 0 | 1 | 2 | 3): void;
  /** Always true: scripts replicate by their effects. */
  function replicateCommands(): true;

  /** Adds a function to the library. Only the library's top level may call it. */
  function registerFunction(name: string, callback: Callback): void;
  function registerFunction(
    options: ({ name: string } | { functionName: string }) & {
      callback: Callback;
      description?: string;
      flags?: FunctionFlag[];
    },
  ): void;

  /** `-text`, whose first word is its code. A single word gets `ERR` before it. */
  function errorReply(text: string): ReplyError;
  /** `+text`. */
  function statusReply(text: string): TypedReply;
  /** A double even when it is whole. */
  function doubleReply(value: number): TypedReply;
  /** Text that a client shows as it is. `format` has three letters, and is `txt` unless given. */
  function verbatimReply(text: string, format?: string): TypedReply;

  /** Writes to the server's log at one of the `LOG_` levels. */
  function log(level: 0 | 1 | 2 | 3, ...words: unknown[]): void;
  function sha1hex(data: Data): string;
  /** The exact bytes behind a string, and back. */
  function toBytes(text: string): Uint8Array;
  function fromBytes(bytes: Uint8Array): string;

  const LOG_DEBUG: 0;
  const LOG_VERBOSE: 1;
  const LOG_NOTICE: 2;
  const LOG_WARNING: 3;
  const REPL_NONE: 0;
  const REPL_AOF: 1;
  const REPL_REPLICA: 2;
  const REPL_SLAVE: 2;
  const REPL_ALL: 3;
  const REDIS_VERSION: string;
  const REDIS_VERSION_NUM: number;
  const VALKEY_VERSION: string;
  const VALKEY_VERSION_NUM: number;
  const SERVER_NAME: string;
}

import redis = server;

/** An EVAL script's keys, from index 0. A function gets them as its first argument instead. */
declare const KEYS: string[];
/** An EVAL script's other arguments, from index 0. */
declare const ARGV: string[];
