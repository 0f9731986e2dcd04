// When a module may write.
import { errors } from '../resp/errors.ts';
import type { Runtime } from './runtime.ts';

/** The error reply that a write would get in the server's present state, or undefined. */
export function writeRefusal({ frame, isStarting, core: { conditions } }: Runtime): string | undefined {
  if (frame?.client?.isObeyed || (conditions.canWrite && !isStarting)) return undefined;
  if (conditions.loading || isStarting) return errors.loading;
  if (conditions.isReadOnly) return errors.readOnly;
  return conditions.diskError ?? 'ERR writes are paused; check ctx.canWrite first';
}

/** Throws if the running callback is a handler that must not write `keys`. Undefined stands for any key. */
export function checkWriteScope({ frame }: Runtime, db: number, keys: readonly string[] | undefined): void {
  const scope = frame?.scope ?? 'any';
  if (scope === 'any') return;
  if (scope !== 'none' && scope.db === db && keys?.every((key) => key === scope.key)) return;
  const rule =
    scope === 'none' ? 'an event handler cannot write' : 'an expiry handler can write only its own key';
  throw new Error(`${rule}; write in a job, with ctx.addPostNotificationJob`);
}
