import type { HostAndPort } from '../config/settings/replication.ts';
import type { Core } from '../execution/core.ts';
import { TO_ALL } from '../execution/effects.ts';
import type { Watch } from '../execution/watchers.ts';
import { hostAndPort } from '../net/addresses.ts';
import { dumpValue } from '../persistence/rdb/payload.ts';
import { encodeUtf8 } from '../resp/bytes.ts';
import { CommandError, fail, messageOf } from '../resp/errors.ts';
import type { Argv } from '../resp/request-parser.ts';
import type { Timer } from '../store/clock.ts';
import { Peer } from './peer.ts';

/** How many times a key that keeps changing is sent. */
const MOST_ROUNDS = 16;
/** How long a connection is kept for the next MIGRATE to the same server. */
const IDLE_MS = 10_000;

export interface Migration {
  readonly target: HostAndPort;
  readonly db: number;
  readonly targetDb: number;
  readonly keys: readonly string[];
  readonly copies: boolean;
  readonly replaces: boolean;
  /** The arguments of AUTH, if any. */
  readonly credentials: readonly string[];
  /** For each answer of the target. */
  readonly timeoutMs: number;
}

type MigrationsParts = Pick<Core, 'keyspace' | 'unit' | 'watchers' | 'conditions' | 'clock' | 'events'>;

/**
 * MIGRATE. Other clients go on while keys are in flight, so a key is deleted here only if it is still what the
 * target has acknowledged. One that changed meanwhile is sent again.
 */
export class Migrations {
  private readonly idle = new Map<string, { peer: Peer; timer: Timer }>();
  private readonly busy = new Set<Peer>();
  /** Settles when the migrations so far have ended. */
  private queue: Promise<unknown> = Promise.resolve();
  private isStopped = false;

  constructor(private readonly parts: MigrationsParts) {
    parts.events.once('shutdown', () => {
      this.isStopped = true;
      for (const address of [...this.idle.keys()]) this.takeIdle(address)?.close();
      for (const peer of this.busy) peer.close();
    });
  }

  get idleCount(): number {
    return this.idle.size;
  }

  /**
   * False if none of the keys is here. Rejects with the error reply; the keys that the target took have moved even
   * so. One runs at a time: a second would take the first one's deletion for a client's, and repeat it at the target.
   */
  run(migration: Migration): Promise<boolean> {
    const outcome = this.queue.then(() => this.runAlone(migration));
    this.queue = outcome.catch(() => {});
    return outcome;
  }

  private async runAlone(migration: Migration): Promise<boolean> {
    if (this.isStopped || this.presentKeys(migration).length === 0) return false;
    const { target, credentials, targetDb } = migration;
    const address = hostAndPort(target.host, target.port);
    const peer = await this.connect(address, migration);
    try {
      if (credentials.length > 0) checkAnswer(await this.ask(peer, migration, ['AUTH', ...credentials]));
      checkAnswer(await this.ask(peer, migration, ['SELECT', String(targetDb)]));
      await this.move(peer, migration);
      this.keepIdle(address, peer);
      return true;
    } catch (error) {
      peer.close();
      if (error instanceof CommandError) throw error;
      fail(`ERR the keys cannot be sent: ${encodeUtf8(messageOf(error))}`);
    } finally {
      this.busy.delete(peer);
    }
  }

  private async connect(address: string, migration: Migration): Promise<Peer> {
    const kept = this.takeIdle(address);
    try {
      // The target may have closed a kept connection meanwhile.
      if (kept !== undefined && (await this.ask(kept, migration, ['PING']).catch(() => kept.close())))
        return kept;
      return new Peer(migration.target, undefined, this.parts.clock);
    } catch {
      return fail('IOERR error or timeout connecting to the client');
    }
  }

  private presentKeys({ db, keys }: Migration): string[] {
    const { keyspace, unit } = this.parts;
    return keys.filter((key) => unit.run(() => keyspace.databases[db].peek(key)));
  }

  private async move(peer: Peer, migration: Migration): Promise<void> {
    const answers: string[] = [];
    let keys = this.presentKeys(migration);
    for (let round = 0; keys.length > 0; round++) {
      if (round === MOST_ROUNDS) fail('TRYAGAIN a key keeps changing, so it is now on both servers');
      // A replica's keys change by its primary's will, which the target must not follow.
      if (round > 0) this.checkWritable();
      keys = await this.sendRound(
        peer,
        { ...migration, keys, replaces: migration.replaces || round > 0 },
        answers,
      );
    }
    answers.forEach(checkAnswer);
  }

  /** Sends each key once, and adds the answers to `answers`. Returns the keys that changed in flight. */
  private async sendRound(peer: Peer, migration: Migration, answers: string[]): Promise<string[]> {
    const { watchers, unit } = this.parts;
    const { db, keys, copies } = migration;
    const commands = unit.run(() => keys.map((key) => this.commandFor(key, migration)));
    const watches = keys.map((): Watch => ({ keys: [], isBroken: false }));
    const changed: string[] = [];
    for (const [i, key] of keys.entries()) watchers.index.add(db, key, watches[i]);
    try {
      for (const argv of commands) peer.send(argv);
      for (const [i, key] of keys.entries()) {
        const answer = await this.ask(peer, migration);
        if (answer.startsWith('-')) answers.push(answer);
        else if (watches[i].isBroken && !copies) changed.push(key);
        else if (!copies) this.remove(db, key);
      }
    } finally {
      for (const [i, key] of keys.entries()) watchers.index.delete(db, key, watches[i]);
    }
    return changed;
  }

  private commandFor(key: string, { db: id, replaces }: Migration): Argv {
    const { keyspace, unit } = this.parts;
    const db = keyspace.databases[id];
    const entry = db.peek(key);
    if (entry === undefined) return ['DEL', key];
    // A time from now, since the two clocks may differ.
    const ttl = entry.expiry === undefined ? 0n : BigInt(entry.expiry) - BigInt(unit.now) || 1n;
    return ['RESTORE', key, String(ttl), dumpValue(entry, db.limits), ...(replaces ? ['REPLACE'] : [])];
  }

  private checkWritable(): void {
    if (!this.parts.conditions.canWrite)
      fail('TRYAGAIN writes have stopped, so a key is now on both servers');
  }

  private remove(id: number, key: string): void {
    const { keyspace, unit } = this.parts;
    this.checkWritable();
    unit.run(() => {
      if (!keyspace.databases[id].delete(key)) return;
      unit.changes++;
      unit.effects.add(id, ['DEL', key], TO_ALL, 'command');
      unit.invalidate(key, id);
      unit.notify(key, 'generic', 'del', id);
    });
  }

  /** The target's next answer, after sending `argv` if there is one. */
  private async ask(peer: Peer, { timeoutMs }: Migration, argv?: Argv): Promise<string> {
    const timer = this.parts.clock.setTimeout(timeoutMs, () => peer.close());
    this.busy.add(peer);
    try {
      if (argv !== undefined) peer.send(argv);
      return await peer.readLine();
    } catch {
      this.busy.delete(peer);
      return fail('IOERR error or timeout reading to target instance');
    } finally {
      timer.cancel();
    }
  }

  private keepIdle(address: string, peer: Peer): void {
    this.takeIdle(address)?.close();
    this.idle.set(address, {
      peer,
      timer: this.parts.clock.setTimeout(IDLE_MS, () => this.takeIdle(address)?.close()),
    });
  }

  private takeIdle(address: string): Peer | undefined {
    const kept = this.idle.get(address);
    kept?.timer.cancel();
    this.idle.delete(address);
    return kept?.peer;
  }
}

function checkAnswer(answer: string): void {
  if (answer.startsWith('-')) fail(`ERR Target instance replied with error: ${answer.slice(1)}`);
}
