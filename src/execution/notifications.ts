import {
  EVENT_CLASSES,
  type EventClass,
  KEYEVENT_CHANNELS,
  KEYSPACE_CHANNELS,
} from '../config/event-classes.ts';
import type { Settings } from '../config/settings/index.ts';
import { HookList } from './hook-list.ts';
import type { PubSub } from './pubsub.ts';

export interface KeyspaceListener {
  /** Bits of `EVENT_CLASSES`. */
  readonly classes: number;
  /** It must neither throw nor write. */
  receive(eventClass: EventClass, event: string, key: string, db: number): void;
}

/** Delivers keyspace events to modules, and to the channels that `notify-keyspace-events` turns on. */
export class Notifications {
  readonly listeners = new HookList<KeyspaceListener>();

  constructor(
    private readonly settings: Settings,
    private readonly pubsub: PubSub,
  ) {}

  send(eventClass: EventClass, event: string, key: string, db: number): void {
    const published = this.settings['notify-keyspace-events'];
    if (published === 0 && this.listeners.isEmpty) return;
    const bit = EVENT_CLASSES[eventClass];
    for (const listener of this.listeners.items) {
      if (listener.classes & bit) listener.receive(eventClass, event, key, db);
    }
    if ((published & bit) === 0) return;
    if (published & KEYSPACE_CHANNELS) this.pubsub.publish(`__keyspace@${db}__:${key}`, event);
    if (published & KEYEVENT_CHANNELS) this.pubsub.publish(`__keyevent@${db}__:${event}`, key);
  }
}
