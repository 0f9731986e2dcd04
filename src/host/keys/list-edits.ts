// Changes by index, as effects that any Redis can follow.
//
// No command deletes by index, so a deletion overwrites the item with a random marker, and one LREM later
// removes the markers of a whole run. Until then the follower's list is longer than ours: an index past all
// the markers is shifted by their count, and one before them all is not. An index among them ends the run.
import { randomUUID } from 'node:crypto';
import type { DeferredEffect } from '../deferred-effects.ts';
import type { OpenKey } from './open-key.ts';

export class ListEdits implements DeferredEffect {
  readonly db: number;
  readonly key: string;
  readonly targets: number;
  private readonly marker = `graftkv-deleted:${randomUUID()}`;
  private markers = 0;
  /** In our list, the indexes of the items that follow the first marker and the last. */
  private firstGap = 0;
  private lastGap = 0;

  static of(open: OpenKey): ListEdits {
    const { deferred } = open.ctx.runtime;
    const known = deferred.get({ db: open.dbIndex, key: open.key, targets: open.targets });
    if (known instanceof ListEdits) return known;
    const edits = new ListEdits(open);
    deferred.set(edits);
    return edits;
  }

  private constructor(private readonly open: OpenKey) {
    this.db = open.dbIndex;
    this.key = open.key;
    this.targets = open.targets;
  }

  set(index: number, text: string): void {
    this.send('LSET', String(this.followerIndex(index)), text);
  }

  /**
   * `displaced` is the item at `index` now. LINSERT finds its place by value, so the marker stands in for it.
   */
  insert(index: number, text: string, displaced: string): void {
    this.emit();
    this.send('LSET', String(index), this.marker);
    this.send('LINSERT', 'BEFORE', this.marker, text);
    this.send('LSET', String(index + 1), displaced);
  }

  delete(index: number, length: number): void {
    if (this.markers === 0 && (index === 0 || index === length - 1))
      return this.send(index === 0 ? 'LPOP' : 'RPOP');
    this.set(index, this.marker);
    this.lastGap = this.markers === 0 ? index : Math.max(index, this.lastGap - 1);
    this.firstGap = this.markers === 0 ? index : Math.min(index, this.firstGap);
    this.markers++;
  }

  emit(): void {
    if (this.markers > 0) this.send('LREM', String(this.markers), this.marker);
    this.markers = 0;
  }

  private followerIndex(index: number): number {
    if (index >= this.firstGap && index < this.lastGap) this.emit();
    return index < this.firstGap ? index : index + this.markers;
  }

  private send(command: string, ...args: string[]): void {
    this.open.replicate([command, this.key, ...args], this.targets);
  }
}
