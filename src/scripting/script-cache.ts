import { createHash } from 'node:crypto';
import { retain } from '../resp/bytes.ts';
import type { EngineRegistry, ScriptEngine } from './engine-registry.ts';
import type { Script } from './script-run.ts';
import { parseScriptHeader } from './shebang.ts';

/** How many scripts that came through EVAL are kept. Those from SCRIPT LOAD are never evicted. */
const MOST_EVAL_SCRIPTS = 500;

export interface CachedScript extends Script {
  readonly source: string;
  readonly engine: ScriptEngine;
}

/** The scripts of EVAL and SCRIPT LOAD, by SHA-1. */
export class ScriptCache {
  evictions = 0;
  private readonly bySha = new Map<string, CachedScript>();
  /** The scripts that may be evicted, least recently used first. */
  private readonly evictable = new Set<CachedScript>();
  /** Spares hashing the source of a script that is sent with EVAL each time. */
  private readonly bySource = new Map<string, CachedScript>();

  constructor(private readonly engines: EngineRegistry) {}

  get size(): number {
    return this.bySha.size;
  }

  get sourceBytes(): number {
    return [...this.bySha.values()].reduce((sum, { source }) => sum + source.length, 0);
  }

  find(sha: string): CachedScript | undefined {
    return this.bySha.get(sha) ?? this.bySha.get(sha.toLowerCase());
  }

  /** Compiles `source` unless it is here already. */
  load(source: string, lifetime: 'pinned' | 'evictable'): CachedScript {
    const known = this.bySource.get(source);
    const script = known ?? this.compile(retain(source));
    if (lifetime === 'pinned') this.evictable.delete(script);
    else if (known === undefined) this.addEvictable(script);
    return script;
  }

  markUsed(script: CachedScript): CachedScript {
    if (this.evictable.delete(script)) this.evictable.add(script);
    return script;
  }

  /** Removes one engine's scripts, or all. */
  flush(engine?: ScriptEngine): void {
    for (const script of this.bySha.values())
      if (engine === undefined || script.engine === engine) this.remove(script);
  }

  /** Compiles the scripts of `old` again with the engine that now has its name. Any that fails is dropped. */
  recompile(old: ScriptEngine): void {
    for (const script of [...this.bySha.values()].filter(({ engine }) => engine === old)) {
      const lifetime = this.evictable.has(script) ? 'evictable' : 'pinned';
      this.remove(script);
      try {
        this.load(script.source, lifetime);
      } catch {
        // Its client gets NOSCRIPT, sends the source again, and sees the compile error then.
      }
    }
  }

  private compile(source: string): CachedScript {
    const { engine: engineName, flags, body } = parseScriptHeader(source);
    const engine = this.engines.forScript(engineName);
    const name = createHash('sha1').update(source, 'latin1').digest('hex');
    const script: CachedScript = {
      name,
      kind: 'SCRIPT',
      source,
      engine,
      flags,
      program: engine.compileScript(body),
    };
    this.bySha.set(name, script);
    this.bySource.set(source, script);
    return script;
  }

  private addEvictable(script: CachedScript): void {
    this.evictable.add(script);
    if (this.evictable.size <= MOST_EVAL_SCRIPTS) return;
    const [oldest] = this.evictable;
    this.remove(oldest);
    this.evictions++;
  }

  private remove(script: CachedScript): void {
    this.bySha.delete(script.name);
    this.bySource.delete(script.source);
    this.evictable.delete(script);
    script.program.free();
  }
}
