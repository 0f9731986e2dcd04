import { retain } from '../resp/bytes.ts';
import { fail } from '../resp/errors.ts';
import type { Argv } from '../resp/request-parser.ts';
import type { Timer } from '../store/clock.ts';
import type { Client } from './client.ts';
import type { Command } from './command.ts';
import type { Executor } from './executor.ts';
import { KeyIndex } from './key-index.ts';

const MOST_FRUITLESS_ROUNDS = 100;

/** Why a client is blocked, and what ends it. Built-in commands and modules both describe it so. */
export interface Wait {
  /** Keys of the client's database. */
  readonly keys?: readonly string[];
  /** None, or 0, waits for ever. */
  readonly timeoutMs?: number;
  /** Whether a change of `key` is worth an attempt. Any is, unless stated. */
  wakesFor?(key: string): boolean;
  /** Whether `wakesFor` accepts a key that is gone. INFO counts such keys. */
  readonly wakeOnDelete?: boolean;
  /** Tries to answer, in a unit of its own. False keeps the client waiting, in its place in line. */
  onReady?(key: string): boolean;
  /** Writes the reply for a timeout. Without it, CLIENT UNBLOCK leaves the client alone. */
  onTimeout?(): void;
  /** The wait is over, for whatever reason. `answered` is false when it was cut short. */
  onEnd?(answered: boolean): void;
}

/** A blocked client. Whatever ends the wait first answers it; anything later does nothing. */
export class Waiter {
  readonly db: number;
  readonly keys: readonly string[];
  /** The command that blocked, which the executor fills in. It is counted when it has answered. */
  command: Command | undefined = undefined;
  argv: Argv = [];
  /** What SLOWLOG and commandstats will count for it. Time spent in the background may be added. */
  microseconds = 0;
  private readonly timer: Timer | undefined;
  private isAnswering = false;

  constructor(
    readonly client: Client,
    readonly wait: Wait,
    private readonly executor: Executor,
  ) {
    this.db = client.dbIndex;
    this.keys = (wait.keys ?? []).map(retain);
    this.timer = wait.timeoutMs ? executor.clock.setTimeout(wait.timeoutMs, () => this.timeOut()) : undefined;
    client.waiter = this;
    executor.blockedKeys.add(this);
  }

  get isWaiting(): boolean {
    return this.client.waiter === this && !this.isAnswering;
  }

  /** Ends the wait: `answer` writes the reply, or throws the error to send. */
  finish(answer: () => void): void {
    this.conclude(answer, true);
  }

  timeOut(): void {
    this.conclude(() => this.wait.onTimeout?.(), false);
  }

  /** Ends the wait with an error reply. */
  interrupt(message: string): void {
    this.conclude(() => fail(message), false);
  }

  /** Ends the wait with no reply, for a client that has gone. */
  abandon(): void {
    this.release(false);
  }

  /** One of its keys has changed. */
  wake(key: string): void {
    if (!this.isWaiting) return;
    const answer = (): boolean => this.wait.wakesFor?.(key) !== false && (this.wait.onReady?.(key) ?? false);
    this.attempt(() => this.executor.blockedKeys.withoutEcho(this, answer), true);
  }

  private conclude(answer: () => void, answered: boolean): void {
    if (!this.isWaiting) return;
    this.attempt(() => {
      answer();
      return true;
    }, answered);
  }

  private attempt(answer: () => boolean, answered: boolean): void {
    // The client is released inside the unit, so that the waiters served at its end do not include it.
    this.executor.unit.run(() => {
      this.isAnswering = true;
      const isDone = this.executor.resume(this, answer);
      this.isAnswering = false;
      if (!isDone) return;
      this.release(answered);
      this.client.link.wake();
    });
  }

  private release(answered: boolean): void {
    if (this.client.waiter !== this) return;
    this.client.waiter = undefined;
    this.timer?.cancel();
    this.executor.blockedKeys.delete(this);
    this.wait.onEnd?.(answered);
  }
}

/** The blocked clients, and the keys that became worth another look during the current unit. */
export class BlockedKeys {
  readonly waiters = new Set<Waiter>();
  readonly index = new KeyIndex<Waiter>();
  /** By `db key`, so that a key is listed once, in the order of its first change. */
  private readonly ready = new Map<string, { db: number; key: string }>();
  private isServing = false;

  /** How many keys have a waiter that their deletion would wake. */
  get keysWakingOnDelete(): number {
    const waiters = [...this.waiters].filter(({ wait }) => wait.wakeOnDelete);
    return new Set(waiters.flatMap(({ db, keys }) => keys.map((key) => `${db} ${key}`))).size;
  }

  add(waiter: Waiter): void {
    this.waiters.add(waiter);
    for (const key of waiter.keys) this.index.add(waiter.db, key, waiter);
  }

  delete(waiter: Waiter): void {
    this.waiters.delete(waiter);
    for (const key of waiter.keys) this.index.delete(waiter.db, key, waiter);
  }

  signal(db: number, key: string): void {
    if (this.index.size > 0 && this.index.get(db, key) !== undefined)
      this.ready.set(`${db} ${key}`, { db, key });
  }

  /** Runs a waiter's attempt. What one that fails did to its own keys is forgotten: it would wake for ever. */
  withoutEcho({ db, keys }: Waiter, attempt: () => boolean): boolean {
    const readyBefore = this.ready.size;
    if (attempt()) return true;
    if (this.ready.size === readyBefore) return false;
    for (const [id, signalled] of [...this.ready].slice(readyBefore)) {
      if (signalled.db === db && keys.includes(signalled.key)) this.ready.delete(id);
    }
    return false;
  }

  /** Serving a client may make more keys ready; they join this loop rather than start one inside it. */
  serveReady(): void {
    if (this.ready.size === 0 || this.isServing) return;
    this.isServing = true;
    try {
      // Waiters that decline while they write one another's keys would otherwise wake each other for ever.
      const fruitlessRounds = new Map<string, number>();
      for (const [id, { db, key }] of this.ready) {
        const rounds = fruitlessRounds.get(id) ?? 0;
        const waiting = this.waiters.size;
        this.ready.delete(id);
        if (rounds === MOST_FRUITLESS_ROUNDS) continue;
        for (const waiter of [...(this.index.get(db, key) ?? [])]) waiter.wake(key);
        if (this.waiters.size < waiting) fruitlessRounds.clear();
        else fruitlessRounds.set(id, rounds + 1);
      }
    } finally {
      this.isServing = false;
    }
  }
}
