import { type Client, detachedLink } from '../execution/client.ts';
import type { Core } from '../execution/core.ts';
import { TO_ALL } from '../execution/effects.ts';
import type { InfoFields } from '../execution/info.ts';
import { withHuman } from '../execution/memory-report.ts';
import { errors, fail } from '../resp/errors.ts';
import { DiscardingSink } from '../resp/reply-sink.ts';
import type { Argv } from '../resp/request-parser.ts';
import type { BusyState } from './busy-state.ts';
import { EngineRegistry, type ScriptEngine } from './engine-registry.ts';
import { Libraries } from './libraries.ts';
import { ScriptCache } from './script-cache.ts';
import { BUSY_REPLIES, type Script, ScriptRun, type ScriptRunParts } from './script-run.ts';

type ScriptingParts = Pick<Core, 'executor' | 'unit' | 'clients' | 'conditions' | 'info'>;

/** The engines, what they have compiled, and the script that is running. It knows no language. */
export class Scripting {
  readonly engines = new EngineRegistry();
  readonly scripts = new ScriptCache(this.engines);
  readonly libraries = new Libraries(this.engines);
  running: ScriptRun | undefined = undefined;
  private readonly runParts: ScriptRunParts;

  constructor(
    private readonly parts: ScriptingParts,
    readonly busy: BusyState,
  ) {
    const scriptClient = parts.clients.createHidden('call', detachedLink(new DiscardingSink()));
    scriptClient.callsFor = 'lua';
    this.runParts = { executor: parts.executor, unit: parts.unit, busy, scriptClient };
    parts.info.add('Memory', () => this.describeMemory());
    parts.info.add('Stats', () => ({ evicted_scripts: this.scripts.evictions }));
  }

  /** Runs the script of an EVAL or an FCALL, whose first `keyCount` arguments after the count are keys. */
  run(script: Script, caller: Client, argv: Argv, keyCount: number, isReadOnly: boolean): void {
    this.checkIdle();
    this.checkDeclaration(script, caller, isReadOnly);
    const { scriptClient } = this.runParts;
    const run = new ScriptRun(this.runParts, script, caller, argv, isReadOnly);
    scriptClient.caller = caller;
    scriptClient.dbIndex = caller.dbIndex;
    this.running = run;
    try {
      script.program.run(run, argv.slice(3, 3 + keyCount), argv.slice(3 + keyCount));
    } finally {
      run.isOver = true;
      this.running = undefined;
      scriptClient.caller = undefined;
      this.busy.end();
    }
  }

  /** A module's command that a script called may call anything, but an interpreter cannot be entered twice. */
  checkIdle(): void {
    if (this.running !== undefined) fail('ERR this command cannot run while a script is running');
  }

  kill(kind: Script['kind']): void {
    const run = this.running ?? fail('NOTBUSY No scripts in execution right now.');
    if (run.caller.isObeyed) {
      fail(
        'UNKILLABLE The busy script was sent by a master instance in the context of replication and cannot be killed.',
      );
    }
    if (run.hasWritten) {
      fail(
        'UNKILLABLE Sorry the script already executed write commands against the dataset. You can either wait the script termination or kill the server in a hard way using the SHUTDOWN NOSAVE command.',
      );
    }
    if (run.script.kind !== kind) fail(BUSY_REPLIES[run.script.kind]);
    run.isKilled = true;
  }

  /** Removes an engine with its scripts and libraries. If `replicates`, call it inside a unit. */
  removeEngine(engine: ScriptEngine, replicates: boolean): void {
    this.engines.remove(engine);
    this.scripts.flush(engine);
    for (const { name } of this.libraries.all.filter((library) => library.engine === engine)) {
      this.libraries.delete(name);
      if (!replicates) continue;
      this.parts.unit.changes++;
      this.parts.unit.effects.add(0, ['FUNCTION', 'DELETE', name], TO_ALL, 'server');
    }
  }

  /** Admission has already held the script's flags against the server's state. These are the rules it leaves. */
  private checkDeclaration({ flags }: Script, caller: Client, isReadOnly: boolean): void {
    if (flags === undefined) {
      if (this.parts.conditions.isStale && !caller.isObeyed) fail(errors.primaryDown);
    } else if (isReadOnly && !flags.includes('no-writes')) {
      fail('ERR Can not execute a script with write flag using *_ro command.');
    }
  }

  private describeMemory(): InfoFields {
    const { all: libraries } = this.libraries;
    const libraryBytes = libraries.reduce((sum, { source }) => sum + source.length, 0);
    const engineBytes = new Map(
      this.engines.all.map((engine) => [engine.name.toLowerCase(), engine.memoryUsage()]),
    );
    return {
      ...withHuman('used_memory_lua', engineBytes.get('lua') ?? 0),
      ...Object.fromEntries([...engineBytes].map(([name, bytes]) => [`used_memory_engine_${name}`, bytes])),
      ...withHuman(
        'used_memory_vm_total',
        [...engineBytes.values()].reduce((sum, bytes) => sum + bytes, 0),
      ),
      used_memory_scripts_eval: this.scripts.sourceBytes,
      used_memory_functions: libraryBytes,
      ...withHuman('used_memory_scripts', this.scripts.sourceBytes + libraryBytes),
      number_of_cached_scripts: this.scripts.size,
      number_of_functions: libraries.reduce((sum, { functions }) => sum + functions.length, 0),
      number_of_libraries: libraries.length,
    };
  }
}
