/** A flat list of names and values, as RESP carries a map, in twos. */
export function pairsOf<Item>(items: readonly Item[]): [Item, Item][] {
  return Array.from({ length: Math.ceil(items.length / 2) }, (_, i) => [items[2 * i], items[2 * i + 1]]);
}
