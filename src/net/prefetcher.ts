import type { Client } from '../execution/client.ts';
import type { CommandTable } from '../execution/command-table.ts';
import type { Argv } from '../resp/request-parser.ts';
import type { EntryTable } from '../store/entry-table.ts';

const NO_KEYS: readonly string[] = [];
const NO_HASHES: readonly number[] = [];

/** Warms the cache for a client's batch of commands before the first of them runs. */
export class Prefetcher {
  /** What the reads added up to. It is stored only so that they are not optimised away. */
  checksum = 0;
  private keyspace: EntryTable | undefined = undefined;
  /** Each command's first key, or '' if it has none. */
  private keys = NO_KEYS;
  private hashes = NO_HASHES;

  constructor(
    private readonly commands: CommandTable,
    private readonly client: Client,
  ) {}

  prefetch(batch: readonly Argv[]): void {
    if (batch.length < 2) {
      this.keyspace = undefined;
      this.keys = NO_KEYS;
      return;
    }
    const { table } = this.client.context.db;
    this.keyspace = table;
    this.keys = batch.map((argv) => {
      const index = this.commands.get(argv[0])?.firstKey ?? 0;
      return index > 0 && index < argv.length ? argv[index] : '';
    });
    this.hashes = this.keys.map((key) => table.hashAnew(key));
    this.checksum = table.prefetch(this.hashes);
  }

  /** The batch's command at `position` is about to run. */
  announce(position: number): void {
    this.keyspace?.expect(this.keys[position], this.hashes[position]);
  }
}
