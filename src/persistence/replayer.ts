import type { Client } from '../execution/client.ts';
import type { Core } from '../execution/core.ts';
import { decodeUtf8 } from '../resp/bytes.ts';
import { messageOf } from '../resp/errors.ts';
import { DiscardingSink } from '../resp/reply-sink.ts';
import type { Argv, RequestLimits } from '../resp/request-parser.ts';
import { quoteWord } from '../resp/words.ts';
import type { Dataset } from './dataset.ts';
import { BAD_DATA, BAD_PAYLOAD, checkModuleType, restoreLibraries } from './rdb/payload.ts';

const QUOTED_LENGTH = 64;
const CLUSTER_RESTORE = 'restore-asking';

/** What has been accepted once must be again, whatever the settings are now. */
export const UNLIMITED: RequestLimits = { maxBulkLength: Number.POSITIVE_INFINITY, authenticated: true };

/** A command that this server cannot repeat. To go on without it would lose data in silence. */
export class ReplayError extends Error {
  constructor(
    message: string,
    /** Other commands of its unit have run, so the data matches no place in the stream. */
    readonly isPartlyApplied: boolean,
  ) {
    super(message);
  }
}

export type ReplayerParts = Pick<Core, 'executor' | 'table' | 'log'>;

/** Runs the commands of the AOF or of a primary. */
export class Replayer {
  /** The sink for the client that they run as. */
  readonly output = new DiscardingSink({ errorReplied: (message) => this.errors.push(message) });
  private errors: string[] = [];

  constructor(
    private readonly parts: ReplayerParts,
    private readonly dataset: Dataset,
  ) {}

  /** Throws a `ReplayError`. What is missing here is found while a unit is queued, before any of it runs. */
  run(client: Client, sent: Argv): void {
    const argv = isClusterRestore(sent[0]) ? sent.with(0, 'RESTORE') : sent;
    try {
      this.check(client, argv);
    } catch (error) {
      throw new ReplayError(messageOf(error).replace(/^ERR /, ''), false);
    }
    this.parts.executor.submit(client, argv);
    if (this.errors.length > 0) this.reportErrors(client);
  }

  private check(client: Client, argv: Argv): void {
    const { table } = this.parts;
    const command = table.find(table.followRename(argv));
    if (command === undefined) {
      const name = quoteWord(argv[0].slice(0, QUOTED_LENGTH));
      throw new Error(`it has the unknown command ${name}; load the module that provides it`);
    }
    if (!command.accepts(argv.length)) throw new Error(`it has a ${command.name} with the wrong arguments`);
    switch (command.name) {
      case 'multi':
        if (client.transaction !== undefined) throw new Error('it has a MULTI whose EXEC is missing');
        return;
      case 'select':
        return this.checkDatabase(argv[1]);
      case 'restore':
        return checkModuleType(argv[3], this.dataset.moduleTypes);
      case 'function|load':
        return this.checkLibraries(argv.slice(-1));
      case 'function|restore':
        return this.checkLibraries(restoreLibraries(argv[2]));
    }
  }

  private checkDatabase(index: string): void {
    if (Number(index) in this.dataset.keyspace.databases) return;
    throw new Error(`it uses database ${Number(index)}; raise the databases setting above that`);
  }

  private checkLibraries(sources: readonly string[]): void {
    this.dataset.libraries.prepare(sources, 'flush', Number.POSITIVE_INFINITY).abandon();
  }

  /** Other errors may have happened at the source too, as with a script that an old server sent whole. */
  private reportErrors({ kind }: Client): void {
    for (const message of this.errors.splice(0).map(decodeUtf8)) {
      if (message.startsWith(BAD_DATA) || message === BAD_PAYLOAD) {
        throw new ReplayError(`a value cannot be restored: ${message.replace(/^ERR /, '')}`, true);
      }
      this.parts.log.warn(`a command from the ${kind === 'aof' ? 'AOF' : kind} failed: ${message}`);
    }
  }
}

/** A node of a cluster logs the keys that migrate to it under this name. */
function isClusterRestore(name: string): boolean {
  return name.length === CLUSTER_RESTORE.length && name.toLowerCase() === CLUSTER_RESTORE;
}
