import type { Waiter } from '../execution/blocking.ts';
import type { Client } from '../execution/client.ts';
import type { Core } from '../execution/core.ts';
import type { AppendOnly } from '../persistence/aof/append-only.ts';
import type { Replicas } from './replicas.ts';
import type { ReplicationStream } from './stream.ts';

interface Goal {
  isMet(): boolean;
  answer(): void;
}

/** WAIT and WAITAOF. Each waits for every write that the server has made so far, whoever asked for it. */
export class Waits {
  private readonly goals = new Map<Waiter, Goal>();
  /** The offset that replicas were last asked to acknowledge. */
  private requestedOffset = -1;

  constructor(
    private readonly parts: Pick<Core, 'executor'>,
    private readonly stream: ReplicationStream,
    private readonly replicas: Replicas,
    private readonly aof: AppendOnly,
  ) {
    replicas.progressListeners.add(() => this.review());
    aof.appender.syncListeners.add(() => queueMicrotask(() => this.review()));
  }

  /** Answers with how many replicas have the writes. */
  forReplicas(client: Client, wanted: number, timeoutMs: number): void {
    const count = this.counter('acknowledged');
    this.pursue(client, timeoutMs, {
      isMet: () => count() >= wanted,
      answer: () => client.reply.integer(count()),
    });
  }

  /** Answers with whether this server's AOF has synced the writes, and how many replicas' have. */
  forAofs(client: Client, wantsLocal: boolean, wanted: number, timeoutMs: number): void {
    const { aof } = this;
    const { position } = aof.appender;
    const count = this.counter('synced');
    if (wantsLocal) aof.appender.syncSoon();
    this.pursue(client, timeoutMs, {
      isMet: () => (!wantsLocal || aof.isDurable(position)) && count() >= wanted,
      answer() {
        client.reply.array(2);
        client.reply.integer(Number(aof.isDurable(position)));
        client.reply.integer(count());
      },
    });
  }

  /** Asks the replicas to acknowledge now, rather than within the second. */
  requestAcknowledgements(): void {
    const { stream } = this;
    if (this.requestedOffset === stream.writtenOffset || this.replicas.all.length === 0) return;
    this.requestedOffset = stream.writtenOffset;
    stream.announce(['REPLCONF', 'GETACK', '*']);
  }

  private counter(progress: 'acknowledged' | 'synced'): () => number {
    const { writtenOffset } = this.stream;
    return () => this.replicas.online.filter((replica) => replica[progress] >= writtenOffset).length;
  }

  private pursue(client: Client, timeoutMs: number, goal: Goal): void {
    if (goal.isMet() || !client.canBlock) return goal.answer();
    const waiter = this.parts.executor.block(client, {
      timeoutMs,
      onTimeout: goal.answer,
      onEnd: () => this.goals.delete(waiter),
    });
    this.goals.set(waiter, goal);
    this.requestAcknowledgements();
  }

  private review(): void {
    for (const [waiter, goal] of this.goals) if (goal.isMet()) waiter.finish(goal.answer);
  }
}
