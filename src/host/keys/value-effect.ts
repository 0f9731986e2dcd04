// How a value of a module's type replicates: whole, since the host cannot know what the module changed in it.
// What cannot be saved cannot be replicated, so such a write is undone, and the copies still agree.
import { TO_ALL } from '../../execution/effects.ts';
import { metadataEffect } from '../../execution/metadata-effect.ts';
import { dumpValue } from '../../persistence/rdb/payload.ts';
import { messageOf } from '../../resp/errors.ts';
import type { Entry } from '../../store/entry.ts';
import { type ModuleField, type ModuleType, ModuleValue } from '../../store/types/module-value.ts';
import { toReplyError } from '../calls/reply-builder.ts';
import type { DeferredEffect } from '../deferred-effects.ts';
import type { OpenKey } from './open-key.ts';

interface SavedValue {
  readonly type: ModuleType;
  readonly fields: readonly ModuleField[];
  readonly expiry: Entry['expiry'];
}

/** What undoing a write goes back to: a value, no key, or nothing at all if it cannot be undone. */
type Fallback = SavedValue | 'no-key' | undefined;

/**
 * Call it before a write, and give the result to `DeferredEffects.set` after it. `replacement` is the value
 * that is to be stored, if there is one. Throws for a write that could be neither replicated nor undone.
 */
export function prepareValueEffect(open: OpenKey, replacement?: ModuleValue): ValueEffect {
  const { dbIndex: db, key, targets } = open;
  const earlier = open.ctx.runtime.deferred.get({ db, key, targets });
  if (earlier instanceof ValueEffect && !earlier.isSettled) return new ValueEffect(open, earlier.fallback);
  // A 'verbatim' or 'manual' command is there to spare a large value its `save`.
  if (targets > TO_ALL) return new ValueEffect(open, undefined);
  try {
    return new ValueEffect(open, fallbackFor(open.db.table.find(key), replacement));
  } catch (error) {
    throw toReplyError(messageOf(error));
  }
}

function fallbackFor(entry: Entry | undefined, replacement: ModuleValue | undefined): Fallback {
  if (entry === undefined) return 'no-key';
  try {
    if (entry.boxed instanceof ModuleValue) return save(entry.boxed, entry);
  } catch (error) {
    if (replacement === undefined) throw error;
  }
  // There is no way back to what it overwrites.
  replacement?.type.save(replacement.value);
  return 'no-key';
}

function save({ type, value }: ModuleValue, { expiry }: Entry): SavedValue {
  return { type, fields: type.save(value), expiry };
}

export class ValueEffect implements DeferredEffect {
  readonly db: number;
  readonly key: string;
  readonly targets: number;
  isSettled = false;
  private lastPayload: string | undefined = undefined;

  constructor(
    private readonly open: OpenKey,
    public fallback: Fallback,
  ) {
    this.db = open.dbIndex;
    this.key = open.key;
    this.targets = open.targets;
  }

  settle(): string | undefined {
    const entry = this.isSettled ? undefined : this.entry;
    this.isSettled = true;
    if (!(entry?.boxed instanceof ModuleValue)) return undefined;
    try {
      // A job may yet change the value in place.
      this.fallback = save(entry.boxed, entry);
      return undefined;
    } catch (error) {
      return `${messageOf(error)}; ${this.undo()}`;
    }
  }

  emit(isLast: boolean): void {
    // Until the last time, the module may be in the middle of a change.
    if (this.replicate() || !isLast) return;
    this.undo();
    this.replicate();
  }

  private get entry(): Entry | undefined {
    return this.open.db.table.find(this.key);
  }

  /** False if the value cannot be saved. */
  private replicate(): boolean {
    const { open, key, targets, entry } = this;
    if (entry?.type !== 'module') return true;
    let payload: string;
    try {
      payload = dumpValue(entry, open.db.limits);
    } catch {
      // The type has logged it.
      return false;
    }
    if (payload === this.lastPayload) return true;
    this.lastPayload = payload;
    open.replicate(['RESTORE', key, String(entry.expiry ?? 0), payload, 'REPLACE', 'ABSTTL'], targets);
    // RESTORE makes the key anew.
    if (open.db.metadata.of(key).size > 0) open.replicate(metadataEffect(open.db, key), targets);
    return true;
  }

  /** Logs the outcome, and returns it in words. */
  private undo(): string {
    const { module } = this.open.ctx.frame;
    const outcome = this.fallBack() ? 'the write is undone' : 'the write is neither replicated nor undone';
    module.log.error(
      { db: this.db, key: module.codec.decode(this.key) },
      `module ${module.name} wrote a value that cannot be saved: ${outcome}`,
    );
    return outcome;
  }

  private fallBack(): boolean {
    const { open, key, fallback } = this;
    const entry = open.db.write(key);
    const stored = entry?.boxed;
    if (fallback === undefined || entry === undefined || !(stored instanceof ModuleValue)) return false;
    if (fallback === 'no-key') {
      open.db.delete(key);
      open.replicate(['DEL', key], this.targets);
      return true;
    }
    const { type, fields, expiry } = fallback;
    try {
      const value = type.load(fields, type.encodingVersion);
      stored.dispose();
      Object.assign(stored, { type, value });
    } catch {
      // The type has logged it.
      return false;
    }
    entry.expiry = expiry;
    return true;
  }
}
