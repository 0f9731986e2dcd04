import { randomBytes } from 'node:crypto';
import type { Core } from '../execution/core.ts';
import { type Effect, type EffectConsumer, TO_REPLICAS } from '../execution/effects.ts';
import { CommandBuffer } from '../persistence/command-buffer.ts';
import type { ReplicationPoint } from '../persistence/dataset.ts';
import type { Argv } from '../resp/request-parser.ts';
import { Backlog } from './backlog.ts';

/** Where the stream goes. */
export interface StreamAudience {
  send(bytes: Buffer): void;
  /** Sees the effects before they become bytes. */
  inspect(effects: readonly Effect[]): void;
}

function newId(): string {
  return randomBytes(20).toString('hex');
}

/**
 * The history of the data, as a stream of commands. An ID and an offset name one state of the data, on
 * whichever server: a primary makes the stream from its effects, and a replica passes on the very bytes that
 * it has applied. There is a history only while there is a backlog, so a lone server pays nothing.
 */
export class ReplicationStream implements EffectConsumer {
  readonly target = TO_REPLICAS;
  id = newId();
  /** The history that this one branched from at a promotion, and where. */
  parent: { readonly id: string; readonly offset: number } | undefined;
  backlog: Backlog | undefined;
  /** The database that the stream has selected. Whoever goes on from this point starts in it. */
  db = 0;
  /** The offset after the last write. What follows it is only pings and requests. */
  writtenOffset = 0;
  private readonly buffer = new CommandBuffer();
  private stopConsuming: (() => void) | undefined;
  private turnEnd: NodeJS.Immediate | undefined;

  constructor(
    private readonly parts: Pick<Core, 'settings' | 'effects'>,
    private readonly audience: StreamAudience,
  ) {}

  get offset(): number {
    return (this.backlog?.end ?? 0) + this.buffer.length;
  }

  /** Where the data stands, if it has a history. */
  get point(): ReplicationPoint | undefined {
    return this.backlog && { id: this.id, offset: this.offset, db: this.db };
  }

  /** As a primary: makes the stream from the effects, starting a history if there is none. */
  produce(): void {
    this.backlog ??= new Backlog(0);
    this.stopConsuming ??= this.parts.effects.consumers.add(this);
    this.buffer.forgetDatabase();
  }

  stopProducing(): void {
    this.flush();
    this.stopConsuming?.();
    this.stopConsuming = undefined;
  }

  /** The data is now that of `point`. */
  restart({ id, offset, db }: ReplicationPoint): void {
    this.forget();
    this.id = id;
    this.db = db;
    this.backlog = new Backlog(offset);
    this.writtenOffset = offset;
  }

  /** From here on the history has another ID. Those who know the old one can still catch up. */
  branch(id: string = newId()): void {
    this.parent = this.backlog && { id: this.id, offset: this.offset };
    this.id = id;
  }

  /** The data no longer follows from any stream. */
  forget(): void {
    this.stopProducing();
    this.backlog = undefined;
    this.writtenOffset = 0;
    this.branch();
  }

  /** The bytes that bring a replica at `offset` of history `id` up to date, if they are still here. */
  since(id: string, offset: number): Buffer[] | undefined {
    this.flush();
    const isShared = id === this.id || (id === this.parent?.id && offset <= this.parent.offset);
    return isShared ? this.backlog?.since(offset) : undefined;
  }

  consume(effects: readonly Effect[], atomic: boolean): void {
    this.audience.inspect(effects);
    this.buffer.addUnit(effects, atomic);
    this.db = effects[effects.length - 1].db;
    this.writtenOffset = this.offset;
    this.flushSoon();
  }

  /** Sends replicas a command that changes nothing. */
  announce(argv: Argv): void {
    if (this.stopConsuming === undefined) return;
    this.buffer.addCommand(argv);
    this.flushSoon();
  }

  /** Adds whole units, as they came from the primary. */
  relay(bytes: Buffer): void {
    this.append(bytes);
    this.writtenOffset = this.offset;
  }

  flush(): void {
    clearImmediate(this.turnEnd);
    this.turnEnd = undefined;
    if (this.buffer.length > 0) this.append(this.buffer.take());
  }

  private append(bytes: Buffer): void {
    this.backlog?.append(bytes);
    this.backlog?.trim(this.parts.settings['repl-backlog-size']);
    this.audience.send(bytes);
  }

  private flushSoon(): void {
    this.turnEnd ??= setImmediate(() => this.flush());
  }
}
