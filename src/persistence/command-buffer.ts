import { type Effect, EffectEncoder } from '../execution/effects.ts';
import { ChunkPool } from '../resp/chunk-pool.ts';
import type { Argv } from '../resp/request-parser.ts';
import { RespWriter } from '../resp/resp-writer.ts';

/** Gathers effects as the bytes of commands: the form that the AOF and the replication stream share. */
export class CommandBuffer {
  private readonly writer = new RespWriter(new ChunkPool());
  private readonly encoder = new EffectEncoder();
  private readonly write = (argv: Argv): void => this.writer.bulks(argv);

  get length(): number {
    return this.writer.length;
  }

  addUnit(effects: readonly Effect[], atomic: boolean): void {
    this.encoder.encode(effects, atomic, this.write);
  }

  /** A command that belongs to no database. */
  addCommand(argv: Argv): void {
    this.write(argv);
  }

  addLine(line: string): void {
    this.writer.raw(`${line}\r\n`);
  }

  /** Makes the next effect select its database. */
  forgetDatabase(): void {
    this.encoder.forgetDatabase();
  }

  take(): Buffer {
    const bytes = Buffer.allocUnsafe(this.length);
    let at = 0;
    this.writer.drainTo({
      send(chunk, length) {
        at += chunk.copy(bytes, at, 0, length);
        return true;
      },
    });
    return bytes;
  }
}
