/** An effect that is not final while the module's callback can still change the key. */
export interface DeferredEffect {
  readonly db: number;
  readonly key: string;
  /**
   * Adds the effect for the key's state now. It may be called again after more changes, and must not throw.
   */
  emit(): void;
}

/**
 * The effects that wait: a module's value that may be changed in place, or a run of deletions from a list.
 * Each is emitted before any command that may touch its key, and when the callback ends.
 */
export class DeferredEffects {
  private byKey = new Map<string, DeferredEffect>();
  private readonly suspended: Map<string, DeferredEffect>[] = [];
  /** For each callback that is running, whether it has set those of its caller aside. */
  private readonly levels: boolean[] = [];

  get isEmpty(): boolean {
    return this.byKey.size === 0;
  }

  get(db: number, key: string): DeferredEffect | undefined {
    return this.byKey.get(`${db} ${key}`);
  }

  set(effect: DeferredEffect): void {
    this.byKey.set(`${effect.db} ${effect.key}`, effect);
  }

  /**
   * Emits those on any of `keys`, in whichever database, or all without `keys`. They stay, for later changes.
   */
  emitBefore(keys: readonly string[] | undefined): void {
    for (const effect of this.byKey.values())
      if (keys === undefined || keys.includes(effect.key)) effect.emit();
  }

  /**
   * A callback starts. Its caller's effects wait for the caller's own end, since it may change their keys
   * further.
   */
  open(): void {
    this.levels.push(!this.isEmpty);
    if (this.isEmpty) return;
    this.suspended.push(this.byKey);
    this.byKey = new Map();
  }

  /** The callback has ended. */
  close(): void {
    if (!this.isEmpty) {
      this.emitBefore(undefined);
      this.discard();
    }
    if (this.levels.pop()) this.byKey = this.suspended.pop() ?? this.byKey;
  }

  /** For a command that replicates in its own way. */
  discard(): void {
    this.byKey.clear();
  }
}
