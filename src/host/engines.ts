import {
  type CallOptions,
  type Data,
  type Engine,
  type ExactReply,
  isExactReply,
  ReplyError,
  type Runnable,
  type ScriptContext,
  type Value,
} from 'graftkv/module';
import { TO_ALL } from '../execution/effects.ts';
import { CommandError, fail, messageOf } from '../resp/errors.ts';
import type { Argv } from '../resp/request-parser.ts';
import type { DeclaredFunction, Program, ScriptEngine } from '../scripting/engine-registry.ts';
import type { ScriptRun } from '../scripting/script-run.ts';
import { NO_OPTIONS, targetsOf } from './calls/call.ts';
import { ReplyBuilder, toReplyError, toValue } from './calls/reply-builder.ts';
import type { Codec } from './codec.ts';
import type { ModuleInstance } from './instance.ts';
import { sendReply } from './replies.ts';
import type { Runtime } from './runtime.ts';
import { checkHeadroom } from './stack-headroom.ts';

class EngineScriptContext implements ScriptContext {
  /**
   * The last error that a call gave. The statistics have counted it, so passing it on must not count it
   * again.
   */
  lastError: string | undefined = undefined;
  private calls = 0;

  constructor(
    private readonly run: ScriptRun,
    private readonly codec: Codec,
    private readonly builder: ReplyBuilder,
  ) {}

  get clientId(): number {
    return this.run.caller.origin.id;
  }

  get resp(): 2 | 3 {
    return this.run.caller.protocol;
  }

  get name(): string {
    return this.run.script.name;
  }

  get now(): number {
    return this.run.now;
  }

  call(command: string, ...args: Data[]): Value {
    return toValue(this.send(NO_OPTIONS, this.codec.encodeCommand(command, args)));
  }

  callExact(options: CallOptions, command: string, ...args: Data[]): ExactReply {
    return this.send(options, this.codec.encodeCommand(command, args));
  }

  callArgv(options: CallOptions, argv: readonly Data[]): ExactReply {
    return this.send(options, this.codec.encodeArgv(argv));
  }

  permits(command: string, ...args: Data[]): boolean {
    try {
      return this.run.permits(this.codec.encodeCommand(command, args));
    } catch (error) {
      throw forModule(error);
    }
  }

  checkpoint(): void {
    try {
      this.run.checkpoint();
    } catch (error) {
      throw forModule(error);
    }
  }

  private send({ resp = 2, replicate = true }: CallOptions, argv: Argv): ExactReply {
    const { builder } = this;
    checkHeadroom(++this.calls, false);
    builder.begin(this.codec, resp === 'client' ? this.resp : resp);
    try {
      this.run.call(builder, argv, targetsOf(replicate) | ~TO_ALL);
    } catch (error) {
      throw forModule(error);
    }
    const result = builder.take();
    if (result.type === 'error') this.lastError = result.value;
    return result;
  }
}

/** An error reply that the core threw, as the error that a module knows. */
function forModule(error: unknown): unknown {
  return error instanceof CommandError ? toReplyError(error.message) : error;
}

/**
 * A module's engine, as the scripting core wants it: bytes in and out, and no exception but an error reply.
 */
export class ModuleEngine implements ScriptEngine {
  readonly name: string;
  readonly module: string;
  /** The AOF may hold a library that only this engine can load. */
  hasCompiledLibrary = false;
  /** One is enough, since scripts do not nest. */
  private readonly builder: ReplyBuilder;

  constructor(
    runtime: Runtime,
    private readonly owner: ModuleInstance,
    private readonly engine: Engine,
  ) {
    if (!/^[\w-]+$/.test(engine?.name ?? ''))
      throw new TypeError("an engine's name is letters, digits, _ and -");
    this.name = engine.name;
    this.module = owner.name;
    this.builder = new ReplyBuilder(runtime.core.statistics);
  }

  compileScript(code: string): Program {
    const { engine } = this;
    if (engine.compileScript === undefined) fail(`ERR Engine '${this.name}' runs only functions`);
    try {
      return this.programOf(engine.compileScript(this.owner.codec.decode(code)));
    } catch (error) {
      return this.refuse(error, 'ERR Error compiling script (new function)');
    }
  }

  compileLibrary(code: string, timeoutMs: number): DeclaredFunction[] {
    const { engine } = this;
    const { codec } = this.owner;
    if (engine.compileLibrary === undefined) fail(`ERR Engine '${this.name}' runs only scripts`);
    this.hasCompiledLibrary = true;
    try {
      return engine.compileLibrary(codec.decode(code), { timeoutMs }).map((each) => ({
        name: codec.encode(each.name),
        description: each.description === undefined ? undefined : codec.encode(each.description),
        flags: (each.flags ?? []).map((flag) => codec.encode(flag)),
        program: this.programOf(each),
      }));
    } catch (error) {
      return this.refuse(error, 'ERR Error compiling function');
    }
  }

  memoryUsage(): number {
    return this.owner.guard('memoryUsage', () => Math.round(Number(this.engine.memoryUsage?.()))) || 0;
  }

  private refuse(error: unknown, prefix: string): never {
    const { owner } = this;
    return fail(
      error instanceof ReplyError
        ? owner.replyFor(error, 'compiling')
        : owner.codec.encodeMessage(`${prefix}: ${messageOf(error)}`),
    );
  }

  private programOf(runnable: Runnable): Program {
    if (typeof runnable?.run !== 'function')
      throw new TypeError('the engine returned nothing that has a run function');
    return {
      run: (script, keys, args) => this.run(runnable, script, keys, args),
      free: () => this.owner.guard('free', () => runnable.free?.()),
    };
  }

  private run(runnable: Runnable, script: ScriptRun, keys: string[], args: string[]): void {
    const { codec } = this.owner;
    const { reply } = script.caller;
    const context = new EngineScriptContext(script, codec, this.builder);
    let line: string;
    try {
      const result = runnable.run(context, codec.decodeAll(keys), codec.decodeAll(args));
      // An engine that has swallowed a kill does not get to answer as if nothing had happened.
      if (script.isStopped) context.checkpoint();
      if (!isExactReply(result) || result.type !== 'error') return sendReply(reply, codec, result);
      line = codec.encodeMessage(result.value);
    } catch (error) {
      line = this.owner.replyFor(error, `engine '${this.name}'`);
    }
    if (context.lastError !== undefined && line.startsWith(context.lastError)) reply.relayError(line);
    else reply.error(line);
  }
}
