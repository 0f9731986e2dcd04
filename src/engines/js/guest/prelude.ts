/** A reply or an argument as JSON carries it out of QuickJS. */
export type Packed =
  | string
  | number
  | boolean
  | null
  | Packed[]
  | {
      kind: 'status' | 'error' | 'bigint' | 'double' | 'bytes' | 'verbatim';
      text: string;
      format?: string;
    }
  | { kind: 'map' | 'set'; items: Packed[] };

export interface Description {
  /** An error reply, if that is what was thrown. */
  reply?: string;
  message: string;
  stack: string;
}

export interface FunctionDetails {
  name: string;
  description?: string;
  flags?: string[];
}

/** The host's functions, in the order in which `prelude` gets them. */
export const SERVICES = [
  'call',
  'pcall',
  'log',
  'sha1hex',
  'setResp',
  'setRepl',
  'aclCheckCmd',
  'now',
  'toLatin1',
  'fromBytes',
] as const;

/** The functions that the host calls in QuickJS. Those that return a string return JSON. */
export interface Guest {
  packReply(value: unknown): string;
  packArgument(value: unknown): string;
  describe(thrown: unknown): string;
  /** Runs a library's code. Its callbacks are under their names, and the JSON of their details under ''. */
  load(library: () => void): Record<string, unknown>;
  /** Ends a load that has failed. A timeout skips any `finally`, so the host calls this. */
  abandonLoad(): void;
  newError(text: string): Error;
  newBigInt(digits: string): bigint;
  newMap(pairs: [unknown, unknown][]): Map<unknown, unknown>;
  newSet(members: unknown[]): Set<unknown>;
}

/**
 * Sets up the globals that modules-api/script-globals.d.ts describes. It runs inside QuickJS, from its
 * source text, so it may refer to nothing outside itself.
 */
export function prelude(services: ((...args: unknown[]) => never)[], constants: string): Guest {
  const [call, pcall, log, sha1hex, setResp, setRepl, aclCheckCmd, now, toLatin1, fromBytes] = services;
  const DEEPEST_REPLY = 100;
  // Kept apart, so that a script cannot alter what the host will read.
  const typedReplies = new WeakMap<object, Packed>();
  let registered: Map<string, FunctionDetails & { callback: unknown }> | undefined;

  class ErrorReply extends Error {
    readonly code: string;

    constructor(message: string, code = 'ERR') {
      super(message);
      this.name = 'ReplyError';
      this.code = code;
    }

    get err(): string {
      return `${this.code} ${this.message}`;
    }
  }

  /** A reply whose type a plain value cannot tell. */
  function typedReply(packed: Packed): object {
    const token = Object.freeze({});
    typedReplies.set(token, packed);
    return token;
  }

  function newError(text: string): Error {
    const space = text.indexOf(' ');
    return space < 0 ? new ErrorReply(text) : new ErrorReply(text.slice(space + 1), text.slice(0, space));
  }

  function packBytes(bytes: Uint8Array): Packed {
    const parts: string[] = [];
    for (let at = 0; at < bytes.length; at += 1024)
      parts.push(String.fromCharCode(...bytes.subarray(at, at + 1024)));
    return { kind: 'bytes', text: parts.join('') };
  }

  function pack(value: unknown, depth: number): Packed {
    if (typeof value === 'string' || typeof value === 'boolean') return value;
    if (typeof value === 'number')
      return Number.isFinite(value) ? value : { kind: 'double', text: String(value) };
    if (typeof value === 'bigint') return { kind: 'bigint', text: String(value) };
    if (value === null || value === undefined) return null;
    if (typeof value !== 'object') throw new TypeError(`a ${typeof value} cannot be a reply`);
    if (depth > DEEPEST_REPLY) throw new RangeError('the reply is cyclic, or nested too deeply');
    if (Array.isArray(value)) return packAll(value, depth);
    const typed = typedReplies.get(value);
    if (typed) return typed;
    if (value instanceof Uint8Array) return packBytes(value);
    if (value instanceof Set) return { kind: 'set', items: packAll([...value], depth) };
    if (value instanceof Promise) throw new TypeError('a script cannot be async: it returned a promise');
    if (value instanceof Error)
      return {
        kind: 'error',
        text: value instanceof ErrorReply ? String(value.err) : `ERR ${value.message}`,
      };
    return {
      kind: 'map',
      items: packAll(value instanceof Map ? [...value] : Object.entries(value), depth - 1),
    };
  }

  function packAll(items: unknown[], depth: number): Packed[] {
    const packed: Packed[] = [];
    for (let index = 0; index < items.length; index++) packed.push(pack(items[index], depth + 1));
    return packed;
  }

  function packArgument(value: unknown): Packed {
    if (value instanceof Uint8Array) return packBytes(value);
    if (typeof value === 'string' || typeof value === 'number' || typeof value === 'bigint')
      return String(value);
    return null;
  }

  function describe(thrown: unknown): Description {
    if (!(thrown instanceof Error)) return { message: String(thrown), stack: '' };
    const message = thrown.name === 'Error' ? String(thrown.message) : String(thrown);
    return {
      reply: thrown instanceof ErrorReply ? String(thrown.err) : undefined,
      message,
      stack: String(thrown.stack),
    };
  }

  function registerFunction(first: unknown, second?: unknown): void {
    if (!registered)
      throw new ErrorReply('server.registerFunction can only be called on FUNCTION LOAD command');
    const given: Record<string, unknown> =
      typeof first === 'object' ? { ...first } : { name: first, callback: second };
    const { functionName, name = functionName, callback, description, flags = [], ...others } = given;
    const refuse = (problem: string): Error => new TypeError(`server.registerFunction: ${problem}`);
    const [unknown] = Object.keys(others);
    if (unknown !== undefined) throw refuse(`unknown option '${unknown}'`);
    if (typeof name !== 'string' || name === '') throw refuse('the name must be a string that is not empty');
    if (typeof callback !== 'function') throw refuse('the callback must be a function');
    if (description !== undefined && typeof description !== 'string')
      throw refuse('the description must be a string');
    if (!Array.isArray(flags)) throw refuse('the flags must be an array');
    if (registered.has(name)) throw new ErrorReply('Function already exists in the library');
    registered.set(name, {
      name,
      description,
      flags: Array.from(flags, String),
      callback,
    });
  }

  function load(library: () => void): Record<string, unknown> {
    const functions: typeof registered = new Map();
    registered = functions;
    library();
    registered = undefined;
    const callbacks = [...functions].map(([name, { callback }]) => [name, callback]);
    return Object.fromEntries([...callbacks, ['', JSON.stringify([...functions.values()])]]);
  }

  // Time stands still in a script, for `Date` as for the keys that expire.
  const stillDate = new Proxy(Date, {
    apply: (RealDate) => String(new RealDate(now())),
    construct: (RealDate, args, target) =>
      Reflect.construct(RealDate, args.length > 0 ? args : [now()], target),
  });
  Date.now = now;
  Date.prototype.constructor = stillDate;

  const server = {
    ...JSON.parse(constants),
    call,
    pcall,
    sha1hex,
    aclCheckCmd,
    fromBytes,
    registerFunction,
    ReplyError: ErrorReply,
    log: (level: unknown, ...words: unknown[]): void => void log(level, words.map(String).join(' ')),
    setResp: (version: unknown): void => void setResp(version),
    setresp: (version: unknown): void => void setResp(version),
    setRepl: (flags: unknown): void => void setRepl(flags),
    replicateCommands: (): boolean => true,
    toBytes: (text: unknown): Uint8Array =>
      Uint8Array.from<string>(toLatin1(text), (byte) => byte.charCodeAt(0)),
    errorReply: (text: unknown): Error => newError(String(text).replace(/^-/, '')),
    statusReply: (text: unknown): object => typedReply({ kind: 'status', text: String(text) }),
    doubleReply: (value: unknown): object => typedReply({ kind: 'double', text: String(value) }),
    verbatimReply: (text: unknown, format: unknown = 'txt'): object =>
      typedReply({
        kind: 'verbatim',
        text: String(text),
        format: String(format),
      }),
  };
  Object.assign(globalThis, { server, redis: server, Date: stillDate });

  return {
    packReply: (value) => JSON.stringify(pack(value, 0)),
    packArgument: (value) => JSON.stringify(packArgument(value)),
    describe: (thrown) => JSON.stringify(describe(thrown)),
    load,
    abandonLoad(): void {
      registered = undefined;
    },
    newError,
    newBigInt: BigInt,
    newMap: (pairs) => new Map(pairs),
    newSet: (members) => new Set(members),
  };
}
