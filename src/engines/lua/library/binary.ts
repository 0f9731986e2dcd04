// Numbers as bytes, most significant first, for cmsgpack and struct.
import { bytesOf, textOf } from '../vm/fengari.ts';
import { toUnsigned } from '../vm/numbers.ts';

/** The low `size` bytes of an integer in 64-bit two's complement. */
export function packInteger(value: number, size: number): string {
  const bytes = Buffer.alloc(Math.max(size, 8));
  bytes.writeBigUInt64BE(toUnsigned(value), bytes.length - 8);
  return textOf(bytes.subarray(bytes.length - size));
}

/** Bytes beyond the low eight are ignored, as in C. */
export function unpackInteger(bytes: string, isSigned: boolean): number {
  if (bytes.length === 0) return 0;
  const low = bytesOf(bytes.slice(-8));
  if (low.length <= 6) return isSigned ? low.readIntBE(0, low.length) : low.readUIntBE(0, low.length);
  const value = BigInt(`0x${low.toString('hex')}`);
  return Number(isSigned ? BigInt.asIntN(8 * low.length, value) : value);
}

/** `size` is 4 or 8. */
export function packFloat(value: number, size: number): string {
  const bytes = Buffer.allocUnsafe(size);
  if (size === 4) bytes.writeFloatBE(value);
  else bytes.writeDoubleBE(value);
  return textOf(bytes);
}

export function unpackFloat(bytes: string): number {
  return bytes.length === 4 ? bytesOf(bytes).readFloatBE() : bytesOf(bytes).readDoubleBE();
}
