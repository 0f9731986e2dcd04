// Orders the entries of an EntryTable by a score and then by key: a B+ tree that counts its items.
//
// An item is a score and an entry's address, 12 bytes in a leaf's typed arrays, so the heap holds one node
// for about a hundred items. Keys stay in the table, and are read only to break a tie. A branch has the
// same arrays, with the first item under each child. Every node knows how many items are under it, which
// gives ranks in O(log n). A node splits when it fills, and joins a neighbour when both are sparse.
import type { Address } from '../arena.ts';
import type { EntryTable } from '../entry-table.ts';

const CAPACITY = 128;
/** A lone leaf starts this small and doubles, since most consumers have few pending entries. */
const FIRST_CAPACITY = 4;
const BYTES_A_SLOT = 12;
const BYTES_A_NODE = 256;

class Node {
  readonly scores: Float64Array;
  readonly addresses: Int32Array;
  /** The slots in use. */
  length = 0;
  /** The items in all the leaves under it. */
  size = 0;

  /** A leaf has no `children`. */
  constructor(
    readonly capacity: number,
    readonly children: Node[] | undefined,
  ) {
    const memory = new ArrayBuffer(capacity * BYTES_A_SLOT);
    this.scores = new Float64Array(memory, 0, capacity);
    this.addresses = new Int32Array(memory, this.scores.byteLength, capacity);
  }

  get bytes(): number {
    return BYTES_A_NODE + this.capacity * BYTES_A_SLOT;
  }

  insertSlot(slot: number, score: number, address: Address): void {
    if (slot < this.length) this.shift(slot, slot + 1);
    this.scores[slot] = score;
    this.addresses[slot] = address;
    this.length++;
  }

  removeSlot(slot: number): void {
    if (slot + 1 < this.length) this.shift(slot + 1, slot);
    this.children?.splice(slot, 1);
    this.length--;
  }

  insertChild(slot: number, child: Node): void {
    this.insertSlot(slot, child.scores[0], child.addresses[0]);
    this.children?.splice(slot, 0, child);
  }

  /** Copies the child's first item again: the old one may be gone, and its address reused. */
  relabel(slot: number, child: Node): void {
    this.scores[slot] = child.scores[0];
    this.addresses[slot] = child.addresses[0];
  }

  /** Moves the slots of `source`, from `first` on, to the end of this node. */
  takeFrom(source: Node, first: number): void {
    const slots = source.length - first;
    this.scores.set(source.scores.subarray(first, source.length), this.length);
    this.addresses.set(source.addresses.subarray(first, source.length), this.length);
    const children = source.children?.splice(first);
    const items = children?.reduce((sum, child) => sum + child.size, 0) ?? slots;
    for (const child of children ?? []) this.children?.push(child);
    this.length += slots;
    this.size += items;
    source.length -= slots;
    source.size -= items;
  }

  private shift(from: number, to: number): void {
    this.scores.copyWithin(to, from, this.length);
    this.addresses.copyWithin(to, from, this.length);
  }
}

export type ItemVisitor<Result> = (score: number, address: Address) => Result;

export class ScoreIndex {
  bytes = 0;
  private root = this.createNode(FIRST_CAPACITY, undefined);

  /** An indexed entry must stay where it is: never resize it, and take it out of here before the table. */
  constructor(private readonly table: EntryTable) {}

  get size(): number {
    return this.root.size;
  }

  /** Adds an item that is not there yet. `key` is that of the entry at `address`. */
  insert(score: number, key: string, address: Address): void {
    this.insertUnder(this.root, score, key, address);
    if (this.root.length === this.root.capacity) this.growRoot();
  }

  /** Removes an item that is there. */
  remove(score: number, key: string): void {
    this.removeUnder(this.root, score, key);
    while (this.root.children?.length === 1) {
      this.bytes -= this.root.bytes;
      this.root = this.root.children[0];
    }
  }

  /** How many items come before this score and key. */
  rankOf(score: number, key: string): number {
    return this.countWhile(
      (each, address) => each < score || (each === score && this.table.compareKeyAt(address, key) < 0),
    );
  }

  /** How many items pass a test that holds for the first ones, and then for no more. */
  countWhile(holds: ItemVisitor<boolean>): number {
    let count = 0;
    for (let node = this.root; ; ) {
      let low = 0;
      for (let high = node.length; low < high; ) {
        const middle = (low + high) >> 1;
        if (holds(node.scores[middle], node.addresses[middle])) low = middle + 1;
        else high = middle;
      }
      if (node.children === undefined || low === 0) return count + low;
      for (let slot = 0; slot < low - 1; slot++) count += node.children[slot].size;
      node = node.children[low - 1];
    }
  }

  /** What `read` makes of each item from rank `from` up to `to`. */
  slice<Item>(from: number, to: number, read: ItemVisitor<Item>): Item[] {
    const items: Item[] = [];
    const collect = ({ children, scores, addresses, length }: Node, firstRank: number): void => {
      if (children === undefined) {
        const end = Math.min(to - firstRank, length);
        for (let slot = Math.max(from - firstRank, 0); slot < end; slot++) {
          items.push(read(scores[slot], addresses[slot]));
        }
        return;
      }
      for (let slot = 0, rank = firstRank; slot < length && rank < to; rank += children[slot++].size) {
        if (rank + children[slot].size > from) collect(children[slot], rank);
      }
    };
    collect(this.root, 0);
    return items;
  }

  /** The last slot whose item is not after this score and key, or -1. */
  private slotOf({ scores, addresses, length }: Node, score: number, key: string): number {
    let low = 0;
    for (let high = length; low < high; ) {
      const middle = (low + high) >> 1;
      const each = scores[middle];
      const isAfter = each === score ? this.table.compareKeyAt(addresses[middle], key) > 0 : each > score;
      if (isAfter) high = middle;
      else low = middle + 1;
    }
    return low - 1;
  }

  private insertUnder(node: Node, score: number, key: string, address: Address): void {
    const before = this.slotOf(node, score, key);
    node.size++;
    if (node.children === undefined) return node.insertSlot(before + 1, score, address);
    const slot = Math.max(before, 0);
    const child = node.children[slot];
    this.insertUnder(child, score, key, address);
    node.relabel(slot, child);
    if (child.length === CAPACITY) node.insertChild(slot + 1, this.split(child));
  }

  private removeUnder(node: Node, score: number, key: string): void {
    const slot = this.slotOf(node, score, key);
    node.size--;
    if (node.children === undefined) return node.removeSlot(slot);
    const child = node.children[slot];
    this.removeUnder(child, score, key);
    node.relabel(slot, child);
    if (child.length === 0) this.dropChild(node, slot, child);
    else if (4 * child.length < CAPACITY) this.joinIfSparse(node, node.children, Math.max(slot, 1));
  }

  /** Joins the child at `slot` to the one before it, unless the result would soon split again. */
  private joinIfSparse(parent: Node, children: readonly Node[], slot: number): void {
    if (slot >= children.length) return;
    const [left, right] = [children[slot - 1], children[slot]];
    if (4 * (left.length + right.length) > 3 * CAPACITY) return;
    left.takeFrom(right, 0);
    this.dropChild(parent, slot, right);
  }

  private dropChild(parent: Node, slot: number, child: Node): void {
    parent.removeSlot(slot);
    this.bytes -= child.bytes;
  }

  /** Returns a new node with the upper half. */
  private split(node: Node): Node {
    const upper = this.createNode(CAPACITY, node.children && []);
    upper.takeFrom(node, CAPACITY / 2);
    return upper;
  }

  private growRoot(): void {
    const full = this.root;
    if (full.capacity < CAPACITY) {
      this.root = this.createNode(2 * full.capacity, undefined);
      this.root.takeFrom(full, 0);
      this.bytes -= full.bytes;
    } else {
      this.root = this.createNode(CAPACITY, []);
      this.root.size = full.size;
      this.root.insertChild(0, full);
      this.root.insertChild(1, this.split(full));
    }
  }

  private createNode(capacity: number, children: Node[] | undefined): Node {
    const node = new Node(capacity, children);
    this.bytes += node.bytes;
    return node;
  }
}
