import type { Data, ScanOptions, ScanPosition, SetKey } from 'graftkv/module';
import { setType } from '../../store/types/set.ts';
import type { OpenKey } from './open-key.ts';
import { eachScanned, type PageReader, scanPage } from './scanning.ts';

export class SetView implements SetKey {
  constructor(private readonly open: OpenKey) {}

  get size(): number {
    return this.open.view(setType)?.size ?? 0;
  }

  has(member: Data): boolean {
    return this.open.view(setType)?.has(this.open.codec.encode(member)) ?? false;
  }

  add(member: Data): boolean {
    return this.open.write('SADD', this.open.codec.encode(member)) === 1;
  }

  delete(member: Data): boolean {
    return this.open.write('SREM', this.open.codec.encode(member)) === 1;
  }

  *iterate(): IterableIterator<string> {
    for (const member of eachScanned(this.readPage)) {
      if (this.open.view(setType)?.has(member)) yield this.open.codec.decode(member);
    }
  }

  scan(options: ScanOptions = {}): ScanPosition & { members: string[] } {
    const { codec } = this.open;
    const [members, position] = scanPage(codec, options, this.readPage, (member) => member);
    return { ...position, members: codec.decodeAll(members) };
  }

  private get readPage(): PageReader<string> {
    return (cursor, count) => {
      const page = this.open.view(setType)?.scan(cursor, count);
      return page && { items: page.members, cursor: page.cursor };
    };
  }
}
