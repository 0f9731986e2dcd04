import type { Settings } from '../config/settings/index.ts';
import type { ReplySink } from '../resp/reply-sink.ts';
import type { Argv } from '../resp/request-parser.ts';
import type { Database } from '../store/database.ts';
import type { TypeName } from '../store/entry-layout.ts';
import type { Keyspace } from '../store/keyspace.ts';
import type { Client } from './client.ts';
import type { Executor } from './executor.ts';
import type { Statistics } from './statistics.ts';
import type { Unit } from './unit.ts';

/** What a built-in command waits for. */
export interface KeyWait {
  readonly keys: readonly string[];
  /** The command runs again when one of the keys is written and holds this type. */
  readonly type: TypeName;
  /** It also runs again when a key is deleted or changes type, as XREADGROUP must. */
  readonly wakeOnDelete?: boolean;
  /** 0 waits for ever. */
  readonly timeoutMs: number;
  /** The command to run again, if it is not the one that was sent: XREAD with `$` resolved. */
  readonly retryAs?: Argv;
}

/** All that a command's `run` is given. There is one for each client, so running allocates none. */
export class CommandContext {
  readonly unit: Unit;
  readonly keyspace: Keyspace;
  readonly settings: Settings;

  constructor(
    readonly client: Client,
    private readonly executor: Executor,
  ) {
    this.unit = executor.unit;
    this.keyspace = executor.keyspace;
    this.settings = executor.settings;
  }

  /** The selected database. */
  get db(): Database {
    return this.keyspace.databases[this.client.dbIndex];
  }

  get statistics(): Statistics {
    return this.executor.statistics;
  }

  get reply(): ReplySink {
    return this.client.reply;
  }

  /** Whether ACL lets the running command, `argv`, read keys that it does not name, as SORT's patterns do. */
  mayReadAnyKey(argv: Argv): boolean {
    return this.executor.access.mayReadAnyKey(this.client, argv);
  }

  /**
   * In place of a reply: the command runs again when a key is ready, and keeps its first deadline and its
   * place in line if it blocks again. At the timeout, or where it cannot block, it answers a null array.
   */
  blockOnKeys(wait: KeyWait): void {
    if (this.client.canBlock) this.executor.blockForRetry(this.client, wait);
    else this.reply.nullArray();
  }

  /**
   * In place of a reply: holds this client, and no other, until `work` settles. `answer` then writes the
   * reply in a unit of its own, and a rejection becomes an error reply. Check `client.canBlock` first.
   */
  answerWhen<Result>(work: Promise<Result>, answer: (reply: ReplySink, result: Result) => void): void {
    const waiter = this.executor.block(this.client, {});
    work.then(
      (result) => waiter.finish(() => answer(this.reply, result)),
      (error: unknown) =>
        waiter.finish(() => {
          throw error;
        }),
    );
  }
}
