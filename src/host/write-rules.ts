// When a module may write.
import { errors } from '../resp/errors.ts';
import type { Argv } from '../resp/request-parser.ts';
import type { Runtime } from './runtime.ts';

/** The error reply that a write would get in the server's present state, or undefined. */
export function writeRefusal({ frame, isLoading, core: { conditions } }: Runtime): string | undefined {
  if ((conditions.canWrite && !isLoading) || frame?.client?.isObeyed) return undefined;
  if (isLoading) return errors.loading;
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

/** For an effect that a module spells out. Throws for one that would make a replica fail the whole unit. */
export function admitEffect({ core, selfReplicated }: Runtime, argv: Argv): void {
  const command = core.table.find(core.table.followRename(argv));
  if (!command?.accepts(argv.length)) {
    throw new Error(`cannot replicate '${argv[0]}': no such command, or wrong arity`);
  }
  const owner = (command.parent ?? command).declaration.module;
  if (owner !== undefined) selfReplicated.add(owner);
}
