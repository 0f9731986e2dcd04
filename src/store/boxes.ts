export interface ReapedFields {
  readonly fields: readonly string[];
  /** No field is left. */
  readonly isEmpty: boolean;
}

/** A value that lives behind a handle: a large collection, a stream, or a module's value. */
export interface BoxedValue {
  /** The memory that it holds. It is read after each write, so a collection keeps a running total. */
  readonly bytes: number;
  /** When its first field expires, for a hash that has such fields. */
  readonly nextFieldExpiry?: number;
  /** For such a hash: deletes up to `limit` fields whose expiry is before `now`, soonest first. */
  reapFields?(now: number, limit: number): ReapedFields;
  /** A deep copy, for COPY. */
  copy(): BoxedValue;
  /** Called once the value has left the keyspace. Memory needs no freeing: this is for modules. */
  dispose?(): void;
}

const NO_BOX = -1;

/** The numbered objects that entries refer to, and the total of their sizes. */
export class Boxes {
  private readonly values: (BoxedValue | undefined)[] = [];
  private readonly measured: number[] = [];
  private readonly vacant: number[] = [];
  /** Values that may have changed size since `settle`. */
  private readonly written = new Set<number>();
  /** Spares a run of writes to one value the look-up in `written`. */
  private lastWritten = NO_BOX;
  private total = 0;

  get bytes(): number {
    for (const box of this.written) {
      const bytes = this.get(box).bytes;
      this.total += bytes - this.measured[box];
      this.measured[box] = bytes;
    }
    return this.total;
  }

  /** Measures what was written, and forgets it. Call it only between commands. */
  settle(): number {
    if (this.written.size === 0) return this.total;
    const { bytes } = this;
    this.written.clear();
    this.lastWritten = NO_BOX;
    return bytes;
  }

  get(box: number): BoxedValue {
    const value = this.values[box];
    if (value === undefined) throw new Error(`box ${box} is empty`);
    return value;
  }

  add(value: BoxedValue): number {
    const box = this.vacant.pop() ?? this.values.length;
    this.values[box] = value;
    this.measured[box] = 0;
    this.written.add(box);
    return box;
  }

  markWritten(box: number): void {
    if (box !== this.lastWritten) this.written.add(box);
    this.lastWritten = box;
  }

  /** Takes the value out without disposing of it. */
  remove(box: number): BoxedValue {
    const value = this.get(box);
    this.values[box] = undefined;
    this.total -= this.measured[box];
    this.written.delete(box);
    this.vacant.push(box);
    return value;
  }

  *[Symbol.iterator](): IterableIterator<[box: number, value: BoxedValue]> {
    for (const [box, value] of this.values.entries()) if (value !== undefined) yield [box, value];
  }

  disposeAll(): void {
    for (const value of this.values) value?.dispose?.();
  }
}
