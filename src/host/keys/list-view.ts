import { type Data, type ListItem, type ListKey, ReplyError } from 'graftkv/module';
import { type ListValue, listType } from '../../store/types/list.ts';
import { ListEdits } from './list-edits.ts';
import type { OpenKey } from './open-key.ts';

/** Where an iterator stands. */
interface Cursor {
  /** The index of the item that it is at, or of the gap that this item left. */
  index: number;
  isAtGap: boolean;
  item: ListItem | undefined;
}

export class ListView implements ListKey {
  private readonly cursors = new Set<Cursor>();

  constructor(private readonly open: OpenKey) {}

  get length(): number {
    return this.open.view(listType)?.length ?? 0;
  }

  get(index: number): string | undefined {
    const list = this.open.view(listType);
    const position = positionOf(index, list?.length ?? 0);
    return list === undefined || position === undefined
      ? undefined
      : this.open.codec.decode(list.get(position));
  }

  set(index: number, value: Data): void {
    const text = this.open.codec.encode(value);
    const position = positionOf(index, this.length) ?? outOfRange();
    this.edit('lset', (list, edits) => {
      edits?.set(position, text);
      list.set(position, text);
    });
  }

  insert(index: number, value: Data): void {
    const { length } = this;
    const position = positionOf(index, length + 1) ?? outOfRange();
    if (position === 0 || position === length) return this.push(position === 0 ? 'head' : 'tail', value);
    const text = this.open.codec.encode(value);
    this.edit('linsert', (list, edits) => {
      edits?.insert(position, text, list.get(position));
      list.insert(position, text);
    });
    this.followInsertion(position);
  }

  delete(index: number): void {
    const position = positionOf(index, this.length) ?? outOfRange();
    this.edit('lrem', (list, edits) => {
      edits?.delete(position, list.length);
      list.delete(position);
    });
    this.followDeletion(position);
  }

  push(end: 'head' | 'tail', value: Data): void {
    const length = Number(this.open.write(isHead(end) ? 'LPUSH' : 'RPUSH', this.open.codec.encode(value)));
    this.followInsertion(isHead(end) ? 0 : length - 1);
  }

  pop(end: 'head' | 'tail'): string | undefined {
    const value = this.open.write(isHead(end) ? 'LPOP' : 'RPOP');
    if (typeof value !== 'string') return undefined;
    if (this.cursors.size > 0) this.followDeletion(isHead(end) ? 0 : this.length);
    return value;
  }

  *iterate({
    reverse = false,
    start = reverse ? -1 : 0,
  }: {
    reverse?: boolean;
    start?: number;
  } = {}): IterableIterator<ListItem> {
    const cursor: Cursor = {
      index: start < 0 ? this.length + start : start,
      isAtGap: false,
      item: undefined,
    };
    this.cursors.add(cursor);
    try {
      for (cursor.item = this.itemAt(cursor); cursor.item !== undefined; cursor.item = this.itemAt(cursor)) {
        yield cursor.item;
        cursor.index += reverse ? -1 : Number(!cursor.isAtGap);
        cursor.isAtGap = false;
      }
    } finally {
      cursor.item = undefined;
      this.cursors.delete(cursor);
    }
  }

  private itemAt(cursor: Cursor): ListItem | undefined {
    const value = cursor.index < 0 ? undefined : this.get(cursor.index);
    if (value === undefined) return undefined;
    const indexNow = (): number => {
      if (item === cursor.item && !cursor.isAtGap) return cursor.index;
      throw new Error('this item was deleted, or the loop has moved on from it');
    };
    const item: ListItem = {
      index: cursor.index,
      value,
      set: (replacement) => this.set(indexNow(), replacement),
      delete: () => this.delete(indexNow()),
    };
    return item;
  }

  private followInsertion(position: number): void {
    for (const cursor of this.cursors) if (position <= cursor.index) cursor.index++;
  }

  private followDeletion(position: number): void {
    for (const cursor of this.cursors) {
      if (position < cursor.index) cursor.index--;
      else if (position === cursor.index) cursor.isAtGap = true;
    }
  }

  /** A change by index, to a list that exists. No built-in command makes one in O(1). */
  private edit(event: string, change: (list: ListValue, edits: ListEdits | undefined) => void): void {
    const { open } = this;
    const { db, key, dbIndex } = open;
    const { unit } = open.ctx.runtime.core;
    open.checkWritable();
    const list = db.edit(key, listType) ?? outOfRange();
    change(list, unit.effects.isWanted ? ListEdits.of(open) : undefined);
    const isEmpty = list.length === 0;
    unit.changed(key, 'list', event, dbIndex);
    if (isEmpty && db.delete(key)) unit.changed(key, 'generic', 'del', dbIndex);
  }
}

function positionOf(index: number, length: number): number | undefined {
  const position = index < 0 ? length + index : index;
  return Number.isInteger(position) && position >= 0 && position < length ? position : undefined;
}

function outOfRange(): never {
  throw new ReplyError('index out of range');
}

function isHead(end: string): boolean {
  if (end !== 'head' && end !== 'tail') throw new TypeError("a list's ends are 'head' and 'tail'");
  return end === 'head';
}
