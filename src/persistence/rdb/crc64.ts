// CRC-64/Jones, the checksum of snapshots and DUMP payloads. The state is two 32-bit halves, since a bigint
// would be allocated at each step, and eight tables let one step take eight bytes.

const POLYNOMIAL_HIGH = 0x95ac9329;
const POLYNOMIAL_LOW = 0xac4bc9b5;
const HIGH = new Int32Array(8 * 256);
const LOW = new Int32Array(8 * 256);

for (let byte = 0; byte < 256; byte++) {
  let high = 0;
  let low = byte;
  for (let bit = 1; bit <= 64; bit++) {
    const carry = -(low & 1);
    low = ((low >>> 1) | (high << 31)) ^ (carry & POLYNOMIAL_LOW);
    high = (high >>> 1) ^ (carry & POLYNOMIAL_HIGH);
    if (bit % 8 !== 0) continue;
    // Table n holds the effect of a byte that n more bytes follow.
    HIGH[(bit / 8 - 1) * 256 + byte] = high;
    LOW[(bit / 8 - 1) * 256 + byte] = low;
  }
}

export const CHECKSUM_SIZE = 8;

export class Crc64 {
  private high = 0;
  private low = 0;

  update(bytes: Buffer, start = 0, end: number = bytes.length): this {
    let { high, low } = this;
    let at = start;
    for (; at + 8 <= end; at += 8) {
      const a = 7 * 256 + ((low ^ bytes[at]) & 0xff);
      const b = 6 * 256 + (((low >>> 8) ^ bytes[at + 1]) & 0xff);
      const c = 5 * 256 + (((low >>> 16) ^ bytes[at + 2]) & 0xff);
      const d = 4 * 256 + ((low >>> 24) ^ bytes[at + 3]);
      const e = 3 * 256 + ((high ^ bytes[at + 4]) & 0xff);
      const f = 2 * 256 + (((high >>> 8) ^ bytes[at + 5]) & 0xff);
      const g = 256 + (((high >>> 16) ^ bytes[at + 6]) & 0xff);
      const h = (high >>> 24) ^ bytes[at + 7];
      low = LOW[a] ^ LOW[b] ^ LOW[c] ^ LOW[d] ^ LOW[e] ^ LOW[f] ^ LOW[g] ^ LOW[h];
      high = HIGH[a] ^ HIGH[b] ^ HIGH[c] ^ HIGH[d] ^ HIGH[e] ^ HIGH[f] ^ HIGH[g] ^ HIGH[h];
    }
    for (; at < end; at++) {
      const index = (low ^ bytes[at]) & 0xff;
      low = ((low >>> 8) | (high << 24)) ^ LOW[index];
      high = (high >>> 8) ^ HIGH[index];
    }
    this.high = high;
    this.low = low;
    return this;
  }

  /** The checksum so far, as it is stored. */
  digest(): Buffer {
    const digest = Buffer.allocUnsafe(CHECKSUM_SIZE);
    digest.writeInt32LE(this.low, 0);
    digest.writeInt32LE(this.high, 4);
    return digest;
  }
}
