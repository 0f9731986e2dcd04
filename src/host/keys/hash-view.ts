import type { Data, HashField, HashKey, ScanOptions, ScanPosition } from 'graftkv/module';
import { type HashValue, hashType } from '../../store/types/hash.ts';
import type { OpenKey } from './open-key.ts';
import { eachScanned, type PageReader, scanPage } from './scanning.ts';

export class HashView implements HashKey {
  constructor(private readonly open: OpenKey) {}

  get size(): number {
    return this.hash?.size ?? 0;
  }

  has(field: Data): boolean {
    return this.hash?.has(this.open.codec.encode(field)) ?? false;
  }

  get(field: Data): string | null {
    const { codec } = this.open;
    const value = this.hash?.get(codec.encode(field));
    return value === undefined ? null : codec.decode(value);
  }

  set(field: Data, value: Data): boolean {
    const { codec } = this.open;
    return this.open.write('HSET', codec.encode(field), codec.encode(value)) === 1;
  }

  delete(field: Data): boolean {
    return this.open.write('HDEL', this.open.codec.encode(field)) === 1;
  }

  expiresAt(field: Data): number | null {
    const expiry = this.has(field) ? this.hash?.expiryOf(this.open.codec.encode(field)) : undefined;
    return expiry === undefined ? null : Number(expiry);
  }

  setExpiry(field: Data, expiresAt: number | null): boolean {
    const exists = this.has(field);
    const fields = ['FIELDS', '1', this.open.codec.encode(field)];
    if (expiresAt === null) this.open.write('HPERSIST', ...fields);
    else this.open.write('HPEXPIREAT', String(expiresAt), ...fields);
    return exists;
  }

  *iterate(): IterableIterator<HashField> {
    for (const { field } of eachScanned(this.readPage)) {
      // The loop may have changed a field that is later in the same page.
      const value = this.hash?.get(field);
      if (value !== undefined) yield this.decode({ field, value });
    }
  }

  scan(options: ScanOptions = {}): ScanPosition & { fields: HashField[] } {
    const [fields, position] = scanPage(this.open.codec, options, this.readPage, ({ field }) => field);
    return { ...position, fields: fields.map((field) => this.decode(field)) };
  }

  private get hash(): HashValue | undefined {
    return this.open.view(hashType);
  }

  private get readPage(): PageReader<HashField> {
    return (cursor, count) => {
      const page = this.hash?.scan(cursor, count);
      return page && { items: page.fields, cursor: page.cursor };
    };
  }

  private decode({ field, value }: HashField): HashField {
    return { field: this.open.codec.decode(field), value: this.open.codec.decode(value) };
  }
}
