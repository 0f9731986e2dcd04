// Keyspace events, removals and expiries, for one module.
import type { Context, ExpiryDecision, Host } from 'graftkv/module';
import { EVENT_CLASSES } from '../config/event-classes.ts';
import { TO_ALL } from '../execution/effects.ts';
import type { Database } from '../store/database.ts';
import { checkEventClass, ModuleContext } from './context.ts';
import { checkSynchronous, type ModuleInstance } from './instance.ts';
import type { Runtime } from './runtime.ts';
import { admitEffect } from './write-rules.ts';

type KeyspaceHost = Pick<Host, 'onKeyspaceEvent' | 'onKeyRemoval' | 'onKeyExpiry'>;

/** Calls a handler that may only read, and logs what it throws. */
export function notifyHandler<Event>(
  runtime: Runtime,
  module: ModuleInstance,
  db: number,
  handler: (ctx: Context, event: Event) => void,
  event: Event,
): void {
  // As `runtime.run` around `module.guard`, without their closures: this follows every write.
  const frame = runtime.backgroundFrame(module, db, 'none');
  const { unit } = runtime.core;
  const { outcome } = unit;
  unit.enter();
  const outer = runtime.enter(frame);
  try {
    const result: unknown = handler(new ModuleContext(runtime, frame), event);
    if (result !== undefined) module.guard('an event handler', () => result);
  } catch (error) {
    module.report(error, 'an event handler');
  } finally {
    runtime.leave(outer);
    unit.outcome = outcome;
    unit.leave();
  }
}

export function keyspaceSubscriptions(runtime: Runtime, module: ModuleInstance): KeyspaceHost {
  const { notifications, lifecycle } = runtime.core;
  const { codec } = module;
  return {
    onKeyspaceEvent(classes, handler, { nested = false } = {}) {
      classes.forEach(checkEventClass);
      let depth = 0;
      const receive = (_: string, event: string, key: string, db: number): void => {
        if (depth > 0 && !nested) return;
        depth++;
        try {
          notifyHandler(runtime, module, db, handler, {
            event: codec.decodeName(event),
            key: codec.decode(key),
            db,
          });
        } finally {
          depth--;
        }
      };
      const mask = classes.reduce((bits, eventClass) => bits | EVENT_CLASSES[eventClass], 0);
      return module.register({ install: () => notifications.listeners.add({ classes: mask, receive }) });
    },

    onKeyRemoval: (handler) =>
      module.register({
        install: () =>
          lifecycle.removalHooks.add(({ id: db }, key, reason) =>
            notifyHandler(runtime, module, db, handler, { key: codec.decode(key), db, reason }),
          ),
      }),

    onKeyExpiry(handler) {
      checkSynchronous(handler, 'an expiry handler');
      const offer = (db: Database, key: string): boolean => {
        const decide = (ctx: ModuleContext): boolean =>
          follow(ctx, db, key, handler(ctx, { key: codec.decode(key), db: db.id }));
        const frame = runtime.backgroundFrame(module, db.id, { db: db.id, key });
        // Its effects must come before those of the command that met the key.
        const isDecided = runtime.run(frame, (ctx) =>
          runtime.deferred.apart(() => module.guard('an expiry handler', () => decide(ctx))),
        );
        // The handler may have saved the key, or removed it, by writing to it.
        return isDecided || (db.table.find(key)?.expiry ?? Number.POSITIVE_INFINITY) >= runtime.core.unit.now;
      };
      return module.register({ install: () => lifecycle.expiryHooks.add(offer) });
    },
  };
}

/** Carries out an expiry handler's decision. False if it made none. */
function follow(
  ctx: ModuleContext,
  db: Database,
  key: string,
  decision: ExpiryDecision | undefined,
): boolean {
  if (decision === undefined) return false;
  const { lifecycle, unit } = ctx.runtime.core;
  if (!decision.keep) {
    const effect = ctx.codec.encodeArgv(decision.replicateAs);
    admitEffect(ctx.runtime, effect);
    lifecycle.discard(db, key, 'expired', effect);
    return true;
  }
  const { expiresAt } = decision;
  if (expiresAt !== null && !(Number.isSafeInteger(expiresAt) && expiresAt > unit.now)) {
    throw new RangeError('expiresAt must be null, or a whole number of milliseconds after ctx.now');
  }
  const entry = db.write(key);
  if (entry === undefined) return false;
  entry.expiry = expiresAt ?? undefined;
  unit.changed(key, 'generic', expiresAt === null ? 'persist' : 'expire', db.id);
  unit.effects.add(
    db.id,
    expiresAt === null ? ['PERSIST', key] : ['PEXPIREAT', key, String(expiresAt)],
    TO_ALL,
    'server',
  );
  return true;
}
