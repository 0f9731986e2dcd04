import { resolve } from 'node:path';
import { InputFile, TemporaryFile } from '../persistence/files.ts';
import type { ByteSource } from '../persistence/rdb/reader.ts';
import type { StoredSnapshot } from '../persistence/snapshot-loader.ts';
import { refused } from './handshake.ts';
import type { Peer } from './peer.ts';

const MARK_SIZE = 40;

/** A primary's snapshot. It is received whole before any of it loads, so a link that drops loses no data. */
export class Transfer implements StoredSnapshot {
  readonly name = "the primary's snapshot";
  /** Undefined while a mark, rather than a length, says where it ends. */
  totalBytes: number | undefined;
  receivedBytes = 0;
  readonly file: TemporaryFile | undefined;
  private readonly chunks: Buffer[] = [];

  /** With no `folder`, it is kept in memory. */
  constructor(folder: string | undefined) {
    this.file = folder === undefined ? undefined : new TemporaryFile(resolve(folder), true);
  }

  async receive(peer: Peer): Promise<void> {
    const header = await peer.readLine();
    const [, mark, length] = /^\$(?:EOF:(.{40})|(\d{1,15}))$/.exec(header) ?? refused('PSYNC', header);
    if (mark === undefined) await this.receiveLength(peer, Number(length));
    else await this.receiveUntil(peer, Buffer.from(mark, 'latin1'));
    await this.file?.sync();
  }

  open(): ByteSource {
    if (this.file !== undefined) return new InputFile(this.file.path);
    let index = 0;
    let offset = 0;
    return {
      size: this.receivedBytes,
      read: (target, at) => {
        const copied = this.chunks[index].copy(target, at, offset);
        offset += copied;
        if (offset === this.chunks[index].length) [index, offset] = [index + 1, 0];
        return copied;
      },
    };
  }

  private async receiveLength(peer: Peer, length: number): Promise<void> {
    this.totalBytes = length;
    while (this.receivedBytes < length) {
      const chunk = await peer.read();
      const wanted = length - this.receivedBytes;
      peer.putBack(chunk.subarray(wanted));
      await this.keep(chunk.subarray(0, wanted));
    }
  }

  /** The primary sends nothing after the mark until we acknowledge, so it can only be at the end of a read. */
  private async receiveUntil(peer: Peer, mark: Buffer): Promise<void> {
    for (let tail: Buffer = Buffer.alloc(0); !tail.equals(mark); ) {
      const bytes = Buffer.concat([tail, await peer.read()]);
      tail = bytes.subarray(-MARK_SIZE);
      await this.keep(bytes.subarray(0, -MARK_SIZE));
    }
  }

  private async keep(bytes: Buffer): Promise<void> {
    if (bytes.length === 0) return;
    this.receivedBytes += bytes.length;
    if (this.file === undefined) this.chunks.push(bytes);
    else await this.file.write([bytes]);
  }
}
