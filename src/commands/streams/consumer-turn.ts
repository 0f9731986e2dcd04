import type { Unit } from '../../execution/unit.ts';
import type { Int64 } from '../../resp/numbers.ts';
import type { Consumer, ConsumerGroup, PendingEntry } from '../../store/types/stream-group.ts';
import { formatId, type StreamId } from '../../store/types/stream-id.ts';

/**
 * What one command does to a group on behalf of one consumer, which it creates if need be.
 *
 * Reading and claiming depend on the time, so their effects state the outcome instead: an XCLAIM for each
 * pending entry, and an XGROUP SETID for the group's place. Call `end` when the command is done.
 */
export class ConsumerTurn {
  readonly consumer: Consumer;
  /** The consumer is new, and no effect has named it yet. */
  private isUnannounced: boolean;
  private hasMoved = false;

  constructor(
    private readonly unit: Unit,
    private readonly key: string,
    private readonly group: ConsumerGroup,
    name: string,
  ) {
    const known = group.consumer(name);
    this.consumer = known ?? group.createConsumer(name, unit.now);
    this.consumer.seenTime = unit.now;
    this.isUnannounced = known === undefined;
    if (known === undefined) unit.notify(key, 'stream', 'xgroup-createconsumer');
  }

  /** Makes an entry pending for the consumer. */
  deliver(id: StreamId, deliveryTime: number, deliveryCount: Int64): void {
    const entry = { id, consumer: this.consumer, deliveryTime, deliveryCount };
    this.group.setPending(entry);
    this.isUnannounced = false;
    this.replicateClaim(entry);
  }

  /** As `deliver`, for an entry that the consumer gains, which makes it active. */
  acquire(id: StreamId, deliveryTime: number, deliveryCount: Int64): void {
    this.deliver(id, deliveryTime, deliveryCount);
    this.consumer.activeTime = this.unit.now;
  }

  /** Forgets a pending entry that has left the stream. To claim it has the same outcome on a replica. */
  discard(entry: PendingEntry): void {
    this.group.deletePending(entry.id);
    this.replicateClaim(entry);
  }

  /** The command has changed the group's place in the stream. */
  moved(): void {
    this.hasMoved = true;
  }

  end(): void {
    const { key, group } = this;
    if (this.isUnannounced) this.replicate(['XGROUP', 'CREATECONSUMER', key, group.name, this.consumer.name]);
    if (!this.hasMoved) return;
    const entriesRead = String(group.entriesRead ?? -1);
    this.replicate(['XGROUP', 'SETID', key, group.name, formatId(group.lastId), 'ENTRIESREAD', entriesRead]);
  }

  private replicateClaim({ id, consumer, deliveryTime, deliveryCount }: PendingEntry): void {
    const { unit, key, group } = this;
    if (!unit.effects.isWanted) return unit.counted();
    const delivery = ['TIME', String(deliveryTime), 'RETRYCOUNT', String(deliveryCount)];
    const options = [...delivery, 'FORCE', 'JUSTID', 'LASTID', formatId(group.lastId)];
    this.replicate(['XCLAIM', key, group.name, consumer.name, '0', formatId(id), ...options]);
  }

  private replicate(effect: string[]): void {
    this.unit.counted();
    this.unit.replicate(effect);
  }
}
