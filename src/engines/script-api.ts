// What the `server` object of a script means in any language, shared by the Lua and JavaScript engines.
import {
  type CallOptions,
  type Data,
  type ExactReply,
  type Host,
  ReplyError,
  type ScriptContext,
} from 'graftkv/module';

export const LOG_LEVELS = {
  LOG_DEBUG: 0,
  LOG_VERBOSE: 1,
  LOG_NOTICE: 2,
  LOG_WARNING: 3,
};
export const REPLICATION = {
  REPL_NONE: 0,
  REPL_AOF: 1,
  REPL_SLAVE: 2,
  REPL_REPLICA: 2,
  REPL_ALL: 3,
};

/** The releases whose scripting this matches: scripts test these to choose which commands to use. */
export const VERSIONS = {
  REDIS_VERSION: '7.2.4',
  REDIS_VERSION_NUM: 0x070204,
  VALKEY_VERSION: '8.0.1',
  VALKEY_VERSION_NUM: 0x080001,
  SERVER_NAME: 'valkey',
};

const LOG_METHODS = ['trace', 'debug', 'info', 'warn'] as const;
const REPLICATION_TARGETS = [false, 'aof', 'replicas', true] as const;

type Options = Pick<CallOptions, 'replicate'> & { resp: 2 | 3 };
const DEFAULT_OPTIONS: Options = { resp: 2, replicate: true };

/** The running script's commands, under the protocol and the replication that it has chosen. */
export class ScriptCalls {
  #script: ScriptContext | undefined;
  #options = DEFAULT_OPTIONS;

  begin(script: ScriptContext): void {
    if (this.#script) throw new ReplyError('A script cannot run inside another script');
    this.#script = script;
    this.#options = DEFAULT_OPTIONS;
  }

  end(): void {
    this.#script = undefined;
  }

  get isRunning(): boolean {
    return this.#script !== undefined;
  }

  get script(): ScriptContext {
    if (!this.#script) throw new ReplyError('This is only available while a script or a function runs');
    return this.#script;
  }

  get resp(): 2 | 3 {
    return this.#options.resp;
  }

  run(argv: readonly Data[]): ExactReply {
    return this.script.callArgv(this.#options, argv);
  }

  /** Whether the caller's user may run the command, or undefined if it is not a valid one. */
  permits([command, ...args]: readonly string[]): boolean | undefined {
    const { script } = this;
    try {
      return script.permits(command, ...args);
    } catch (error) {
      if (error instanceof ReplyError) return undefined;
      throw error;
    }
  }

  setResp(version: number): void {
    if (version !== 2 && version !== 3) throw new ReplyError('RESP version must be 2 or 3.');
    this.#options = { ...this.#options, resp: version };
  }

  setReplication(flags: number): void {
    const replicate: Options['replicate'] = REPLICATION_TARGETS[flags];
    if (replicate === undefined)
      throw new ReplyError('Invalid replication flags. Use REPL_AOF, REPL_REPLICA, REPL_ALL or REPL_NONE.');
    this.#options = { ...this.#options, replicate };
  }
}

export function writeLog(log: Host['log'], level: number, message: string): void {
  if (!(level in LOG_METHODS)) throw new ReplyError('Invalid log level.');
  log[LOG_METHODS[level]](message);
}

/** Stands in for a script's checkpoint while a library loads. A timeout of 0 never passes. */
export function loadDeadline(timeoutMs: number): Pick<ScriptContext, 'checkpoint'> {
  const deadline = timeoutMs > 0 ? performance.now() + timeoutMs : Infinity;
  return {
    checkpoint(): void {
      if (performance.now() > deadline) throw new ReplyError('FUNCTION LOAD timeout');
    },
  };
}

/** `CODE message script: <name>, on @user_script:1.` */
export function scriptFailure(
  text: string,
  script: ScriptContext,
  position: { source: string; line: number } | undefined,
): ReplyError {
  const whole = `${text} script: ${script.name}${position ? `, on ${position.source}:${position.line}` : ''}.`;
  const space = whole.indexOf(' ');
  return new ReplyError(whole.slice(space + 1), whole.slice(0, space));
}
