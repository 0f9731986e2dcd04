import type { Command } from '../execution/command.ts';
import type { Core } from '../execution/core.ts';
import type { CommandObserver } from '../execution/executor.ts';
import { WRITE } from '../execution/flags.ts';
import type { Argv } from '../resp/request-parser.ts';

/** An effect that is not final while a module can still change the key. */
export interface DeferredEffect {
  readonly db: number;
  readonly key: string;
  readonly targets: number;
  /**
   * Adds the effect for the key's state now, and must not throw. Unless `isLast`, more changes may follow.
   */
  emit(isLast: boolean): void;
  /** The callback that wrote has returned. Gives the error reply for a write that cannot be replicated. */
  settle?(): string | undefined;
}

/**
 * The effects that wait: a module's value that may be changed in place, or a run of deletions from a list.
 * Each is emitted before any command that may write its key, and when the unit ends.
 */
export class DeferredEffects {
  private waiting = new Map<string, DeferredEffect>();
  private isWatching = false;
  private readonly observer: CommandObserver = {
    starting: (_, command, argv) => {
      // A module's command emits them itself, when it comes to write.
      if (command.flags & WRITE && command.group !== 'module') this.emitBefore(keysWrittenBy(command, argv));
    },
    ran() {},
  };

  constructor(private readonly parts: Pick<Core, 'executor' | 'unit'>) {}

  get isEmpty(): boolean {
    return this.waiting.size === 0;
  }

  get(place: Omit<DeferredEffect, 'emit'>): DeferredEffect | undefined {
    return this.waiting.get(idOf(place));
  }

  set(effect: DeferredEffect): void {
    this.waiting.set(idOf(effect), effect);
    if (!this.isWatching) this.watchUnit();
  }

  /**
   * Emits those on any of `keys`, in whichever database, or all without `keys`. They stay, for later changes.
   */
  emitBefore(keys: readonly string[] | undefined): void {
    for (const effect of this.waiting.values()) {
      if (keys === undefined || keys.includes(effect.key)) effect.emit(false);
    }
  }

  /** Settles each, and returns the first error reply. */
  settle(): string | undefined {
    let first: string | undefined;
    for (const effect of this.waiting.values()) {
      const failure = effect.settle?.();
      first ??= failure;
    }
    return first;
  }

  /** Runs `work` with the others set aside, and emits its own at its end: for writes that replicate apart. */
  apart<Result>(work: () => Result): Result {
    const outer = this.waiting;
    this.waiting = new Map();
    try {
      return work();
    } finally {
      this.emitLast();
      this.waiting = outer;
    }
  }

  /** For a command that replicates in its own way. */
  discard(): void {
    this.waiting.clear();
  }

  private emitLast(): void {
    for (const effect of this.waiting.values()) effect.emit(true);
  }

  /** Commands are watched only during a unit that has such effects, so the others pay nothing. */
  private watchUnit(): void {
    const stopWatching = this.parts.executor.observers.add(this.observer);
    this.isWatching = true;
    this.parts.unit.beforeEffects(() => {
      stopWatching();
      this.isWatching = false;
      this.emitLast();
      this.discard();
    });
  }
}

/** Undefined stands for any key. */
export function keysWrittenBy(command: Command, argv: Argv): string[] | undefined {
  const keys = command.flags & WRITE ? command.keysIn(argv) : undefined;
  return keys?.length ? keys.map(({ index }) => argv[index]) : undefined;
}

function idOf({ db, key, targets }: Omit<DeferredEffect, 'emit'>): string {
  return `${targets} ${db} ${key}`;
}
