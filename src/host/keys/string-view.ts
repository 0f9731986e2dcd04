import type { Data, StringKey } from 'graftkv/module';
import { stringType } from '../../store/types/string.ts';
import type { OpenKey } from './open-key.ts';

export class StringView implements StringKey {
  constructor(private readonly open: OpenKey) {}

  get length(): number {
    return this.open.view(stringType)?.length ?? 0;
  }

  get(): string | null {
    const value = this.open.view(stringType);
    return value === undefined ? null : this.open.codec.decode(value.text);
  }

  bytes(start?: number, end?: number): Buffer {
    return Buffer.from(this.open.view(stringType)?.bytes.subarray(start, end) ?? []);
  }

  set(value: Data, { keepExpiry = false } = {}): void {
    this.open.write('SET', this.open.codec.encode(value), ...(keepExpiry ? ['KEEPTTL'] : []));
  }

  write(offset: number, value: Data): number {
    return Number(this.open.write('SETRANGE', String(offset), this.open.codec.encode(value)));
  }

  append(value: Data): number {
    return Number(this.open.write('APPEND', this.open.codec.encode(value)));
  }

  truncate(length: number): void {
    if (!Number.isInteger(length) || length < 0)
      throw new RangeError('a length is a whole number, zero or more');
    if (length > this.length) this.write(length - 1, '\0');
    else if (length < this.length) this.set(this.bytes(0, length), { keepExpiry: true });
  }
}
