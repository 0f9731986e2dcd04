import type { Argv } from '../resp/request-parser.ts';
import { HookList } from './hook-list.ts';

/** Where an effect goes, as bits. Higher bits are marks of whoever set the targets, and are passed on. */
export const TO_NOWHERE = 0;
export const TO_AOF = 1;
export const TO_REPLICAS = 2;
export const TO_ALL = TO_AOF | TO_REPLICAS;

/** A deterministic command that repeats a change. */
export interface Effect {
  readonly db: number;
  readonly argv: Argv;
  readonly targets: number;
  /** 'command': that of a write. 'server': an expiry or an eviction. 'module': one that a module spelled out. */
  readonly cause: 'command' | 'server' | 'module';
}

/** The command that deletes `key`. A Redis replica frees a large value in the background only for UNLINK. */
export function deletionOf(key: string, isLazy: boolean): Argv {
  return [isLazy ? 'UNLINK' : 'DEL', key];
}

/** The AOF, the replicas, or a test. */
export interface EffectConsumer {
  readonly target: number;
  /** The effects of one unit, in order. If `atomic`, they are several and must apply all or not at all. */
  consume(effects: readonly Effect[], atomic: boolean): void;
}

/** Collects the effects of the current unit. With no consumer, it collects nothing. */
export class Effects {
  readonly consumers = new HookList<EffectConsumer>();
  /** The unit's effects are independent of one another. */
  areLoose = false;
  private pending: Effect[] = [];

  get isWanted(): boolean {
    return !this.consumers.isEmpty;
  }

  /** How many the unit has so far: a mark for `withdraw`. */
  get count(): number {
    return this.pending.length;
  }

  add(db: number, argv: Argv, targets: number, cause: Effect['cause']): void {
    if (this.isWanted && targets & TO_ALL) this.pending.push({ db, argv, targets, cause });
  }

  /** Takes back the effects added since `mark` that `matches` picks. */
  withdraw(mark: number, matches: (effect: Effect) => boolean): void {
    if (this.count > mark) this.pending = this.pending.filter((effect, i) => i < mark || !matches(effect));
  }

  /** Hands the unit's effects over. */
  publish(): void {
    const { pending, areLoose } = this;
    this.areLoose = false;
    if (pending.length === 0) return;
    this.pending = [];
    const goEverywhere = pending.every(({ targets }) => targets === TO_ALL);
    for (const consumer of this.consumers.items) {
      const effects = goEverywhere ? pending : pending.filter(({ targets }) => targets & consumer.target);
      if (effects.length > 0) consumer.consume(effects, effects.length > 1 && !areLoose);
    }
  }
}

/** Spells a stream of units as commands, with the SELECT, MULTI and EXEC that they need. */
export class EffectEncoder {
  private db: number | undefined = undefined;

  /** Makes the next effect select its database: for a new file, or a new replica. */
  forgetDatabase(): void {
    this.db = undefined;
  }

  /** The unit's commands, one call of `write` each. */
  encode(effects: readonly Effect[], atomic: boolean, write: (argv: Argv) => void): void {
    if (atomic) write(['MULTI']);
    for (const { db, argv } of effects) {
      if (db !== this.db) write(['SELECT', String(db)]);
      this.db = db;
      write(argv);
    }
    if (atomic) write(['EXEC']);
  }
}
