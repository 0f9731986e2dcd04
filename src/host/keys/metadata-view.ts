import { type Data, type KeyMetadata, ReplyError } from 'graftkv/module';
import { metadataEffect } from '../../execution/metadata-effect.ts';
import type { OpenKey } from './open-key.ts';

export class MetadataView implements KeyMetadata {
  constructor(private readonly open: OpenKey) {}

  get(name: string): string | null {
    const { entry, db, key, codec } = this.open;
    const value = entry && db.metadata.of(key).get(this.qualify(name));
    return value === undefined ? null : codec.decode(value);
  }

  set(name: string, value: Data): void {
    if (this.open.entry === undefined) throw new ReplyError('no such key');
    this.change((metadata) => metadata.set(this.qualify(name), this.open.codec.encode(value)));
  }

  delete(name: string): boolean {
    this.open.checkWritable();
    const isThere = this.get(name) !== null;
    if (isThere) this.change((metadata) => metadata.delete(this.qualify(name)));
    return isThere;
  }

  private qualify(name: string): string {
    return `${this.open.ctx.frame.module.name}.${this.open.codec.encode(name)}`;
  }

  private change(edit: (metadata: Map<string, string>) => void): void {
    const { open } = this;
    const { db, key, ctx } = open;
    open.checkWritable();
    ctx.runtime.deferred.emitBefore([key]);
    const metadata = db.metadata.of(key);
    edit(metadata);
    db.write(key);
    db.metadata.replace(key, metadata);
    ctx.runtime.core.unit.modified(key, open.dbIndex);
    open.replicate(metadataEffect(db, key));
  }
}
