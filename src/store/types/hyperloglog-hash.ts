// How an element chooses its register. The hash is MurmurHash64A with Redis's seed, since that is part of
// the format: sketches merge only if they agree on it. It works in 32-bit halves, to spare bigints.

const INDEX_BITS = 14;
export const REGISTER_COUNT = 1 << INDEX_BITS;
/** The bits of the hash that are left to count zeros in. */
export const PATTERN_BITS = 64 - INDEX_BITS;

const SEED = 0xadc83b19;
const MULTIPLIER_HIGH = 0xc6a4a793 | 0;
const MULTIPLIER_LOW = 0x5bd1e995;
const SHIFT = 47;

export interface Observation {
  readonly index: number;
  /** One more than the zeros that the rest of the hash ends in. */
  readonly value: number;
}

class Word {
  constructor(
    public high: number,
    public low: number,
  ) {}

  /** Up to eight bytes of `text` from `at` on, low byte first. */
  static read(text: string, at: number): Word {
    return new Word(readHalf(text, at + 4), readHalf(text, at));
  }

  xor(other: Word): this {
    this.high ^= other.high;
    this.low ^= other.low;
    return this;
  }

  multiply(): this {
    const { high, low } = this;
    this.high = (carryOf(low) + Math.imul(high, MULTIPLIER_LOW) + Math.imul(low, MULTIPLIER_HIGH)) | 0;
    this.low = Math.imul(low, MULTIPLIER_LOW);
    return this;
  }

  /** XORs the word with itself shifted right. */
  fold(): this {
    this.low ^= this.high >>> (SHIFT - 32);
    return this;
  }
}

export function observe(element: string): Observation {
  const { length } = element;
  const hash = new Word(0, length).multiply().xor(new Word(0, SEED | 0));
  let at = 0;
  for (; at + 8 <= length; at += 8) hash.xor(Word.read(element, at).multiply().fold().multiply()).multiply();
  if (at < length) hash.xor(Word.read(element, at)).multiply();
  const { high, low } = hash.fold().multiply().fold();

  const lowPattern = low >>> INDEX_BITS;
  const zeros = lowPattern === 0 ? 32 - INDEX_BITS + trailingZeros(high) : trailingZeros(lowPattern);
  return { index: low & (REGISTER_COUNT - 1), value: zeros + 1 };
}

function readHalf(text: string, start: number): number {
  let half = 0;
  for (let at = Math.min(start + 4, text.length) - 1; at >= start; at--)
    half = (half << 8) | text.charCodeAt(at);
  return half;
}

/** The high half of `low * MULTIPLIER_LOW`, from two products that are exact in a double. */
function carryOf(low: number): number {
  const lower = Math.floor(((low & 0xffff) * MULTIPLIER_LOW) / 0x10000);
  return Math.floor(((low >>> 16) * MULTIPLIER_LOW + lower) / 0x10000);
}

function trailingZeros(half: number): number {
  return half === 0 ? 32 : 31 - Math.clz32(half & -half);
}
