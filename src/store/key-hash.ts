// A key's 31-bit hash, from a string or from raw bytes: the two must agree.
//
// Each word is multiplied by the table's secret seed before it is mixed in, so a client cannot choose keys that
// collide.

function mix(hash: number, word: number, seed: number): number {
  const spread = Math.imul(word, 0x2c1b3c6d);
  const mixed = Math.imul(hash ^ Math.imul(spread ^ (spread >>> 15), seed | 1), 0x297a2d39);
  return mixed ^ (mixed >>> 13);
}

function finish(hash: number): number {
  const mixed = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
  return Math.imul(mixed ^ (mixed >>> 13), 0xc2b2ae35) >>> 1;
}

export function hashKey(key: string, seed: number): number {
  const { length } = key;
  let hash = seed ^ length;
  let at = 0;
  for (; at + 4 <= length; at += 4) {
    const low = key.charCodeAt(at) | (key.charCodeAt(at + 1) << 8);
    hash = mix(hash, low | (key.charCodeAt(at + 2) << 16) | (key.charCodeAt(at + 3) << 24), seed);
  }
  let rest = 0;
  for (; at < length; at++) rest = (rest << 8) | key.charCodeAt(at);
  return finish(mix(hash, rest, seed));
}

/** Four bytes at a time, which is several times as fast as a string's characters. */
export function hashBytes(bytes: DataView, start: number, length: number, seed: number): number {
  const end = start + length;
  let hash = seed ^ length;
  let at = start;
  for (; at + 4 <= end; at += 4) hash = mix(hash, bytes.getInt32(at, true), seed);
  let rest = 0;
  for (; at < end; at++) rest = (rest << 8) | bytes.getUint8(at);
  return finish(mix(hash, rest, seed));
}
