import { Check, type Refusal } from '../execution/admission.ts';
import type { Client } from '../execution/client.ts';
import type { Core } from '../execution/core.ts';
import { WRITE } from '../execution/flags.ts';
import { findShortage } from '../execution/heap.ts';
import { errors, fail } from '../resp/errors.ts';
import type { ReplySink } from '../resp/reply-sink.ts';
import type { Argv } from '../resp/request-parser.ts';
import type { BusyState } from './busy-state.ts';
import type { Program } from './engine-registry.ts';
import type { ScriptFlag } from './shebang.ts';

/** A script or a function, ready to run. */
export interface Script {
  /** Its SHA-1, or the function's name. */
  readonly name: string;
  /** The command whose KILL stops it. */
  readonly kind: 'SCRIPT' | 'FUNCTION';
  readonly flags: readonly ScriptFlag[] | undefined;
  readonly program: Program;
}

export interface ScriptRunParts extends Pick<Core, 'executor' | 'unit'> {
  readonly busy: BusyState;
  /** Runs the script's commands. It has its own selected database, so SELECT stays local. */
  readonly scriptClient: Client;
}

const REWORDED: Partial<Record<Refusal['reason'], string>> = {
  unknown: 'ERR Unknown command called from script',
  arity: 'ERR Wrong number of args calling command from script',
  script: 'ERR This Valkey command is not allowed from script',
  stale: 'ERR Can not execute the command on a stale replica',
  'no-writes': 'ERR Write commands are not allowed from read-only scripts.',
};

/** A command's arguments may stay on Node's heap, as an effect or as data. A look at the heap takes a microsecond. */
const BYTES_BETWEEN_HEAP_CHECKS = 256 * 1024;
const BYTES_AN_ARGUMENT = 64;

export const BUSY_REPLIES = {
  SCRIPT: 'BUSY Valkey is busy running a script. You can only call SCRIPT KILL or SHUTDOWN NOSAVE.',
  FUNCTION: 'BUSY Valkey is busy running a script. You can only call FUNCTION KILL or SHUTDOWN NOSAVE.',
} as const;

/** One run of a script: the rules that its commands are held to, whatever its language. */
export class ScriptRun {
  /** Once it has written, it can be neither killed nor refused for `maxmemory`: that would leave it half done. */
  hasWritten = false;
  isKilled = false;
  isOver = false;
  private checks: number;
  /** The -OOM reply, once it has filled Node's heap. Then it must end, even half done, or the server would. */
  private heapShortage: string | undefined = undefined;
  private uncheckedBytes = 0;

  constructor(
    private readonly parts: ScriptRunParts,
    readonly script: Script,
    readonly caller: Client,
    /** The EVAL or FCALL that started it. */
    readonly argv: Argv,
    isReadOnly: boolean,
  ) {
    const { flags } = script;
    this.checks = Check.script;
    if (isReadOnly || flags?.includes('no-writes')) this.checks |= Check.noWrites;
    if (caller.isObeyed) return;
    this.checks |= Check.acl | Check.writable | Check.stale;
    if (!flags?.includes('allow-oom')) this.checks |= Check.memory;
  }

  get now(): number {
    return this.parts.unit.now;
  }

  /** It was killed or has filled the heap, so whatever it returns is no answer. */
  get isStopped(): boolean {
    return this.isKilled || this.heapShortage !== undefined;
  }

  /** Runs a command, whose reply or refusal goes to `sink`, and whose effects go to `targets` at most. */
  call(sink: ReplySink, argv: Argv, targets: number): void {
    const { executor, unit, scriptClient } = this.parts;
    for (const argument of argv) this.uncheckedBytes += BYTES_AN_ARGUMENT + argument.length;
    if (this.uncheckedBytes > BYTES_BETWEEN_HEAP_CHECKS) this.checkHeap();
    this.checkAlive();
    scriptClient.reply = sink;
    const refusal = executor.call(scriptClient, argv, this.checks, unit.targets & targets);
    if (refusal !== undefined) {
      sink.error(
        REWORDED[refusal.reason] ?? refusal.message.replace(/^NOPERM/, 'ERR ACL failure in script:'),
      );
      // The script may catch the refusal, and has failed only if it passes it on.
      executor.statistics.hasFailed = false;
    } else if ((scriptClient.lastCommand?.flags ?? 0) & WRITE) {
      this.hasWritten = true;
      this.checks &= ~(Check.memory | Check.writable);
    }
  }

  /** Whether the caller's ACL user may run `argv`. */
  permits(argv: Argv): boolean {
    const { executor, scriptClient } = this.parts;
    const refusal = executor.call(scriptClient, argv, Check.acl, 'dry-run');
    if (refusal?.reason === 'unknown') fail('ERR Invalid command passed to server.acl_check_cmd()');
    if (refusal?.reason === 'arity') fail(errors.arity(scriptClient.lastCommand?.name ?? argv[0]));
    return refusal === undefined;
  }

  checkpoint(): void {
    const { kind, name } = this.script;
    if (!this.isKilled && !this.isOver) this.parts.busy.checkpoint(BUSY_REPLIES[kind], name);
    this.checkHeap();
    this.checkAlive();
  }

  private checkHeap(): void {
    this.uncheckedBytes = 0;
    this.heapShortage ??= findShortage();
  }

  private checkAlive(): void {
    if (this.isOver) fail('ERR this script context was used after its script had returned');
    if (this.parts.busy.isAborted) fail('ERR Script killed because the server is shutting down');
    if (this.isKilled) fail(`ERR Script killed by user with ${this.script.kind} KILL...`);
    if (this.heapShortage !== undefined) fail(this.heapShortage);
  }
}
