// Values of a module's type, through a key handle.
import type { DataType } from 'graftkv/module';
import { metadataEffect } from '../../execution/metadata-effect.ts';
import { dumpValue } from '../../persistence/rdb/payload.ts';
import { errors } from '../../resp/errors.ts';
import { ModuleValue, moduleValueType } from '../../store/types/module-value.ts';
import { toReplyError } from '../calls/reply-builder.ts';
import { HostedType } from '../data-types.ts';
import type { DeferredEffect } from '../deferred-effects.ts';
import type { OpenKey } from './open-key.ts';

export function readValue(open: OpenKey, declared: DataType<unknown>): unknown {
  const stored = open.view(moduleValueType)?.stored;
  if (stored === undefined) return undefined;
  if (stored.type.name !== declared.name) throw toReplyError(errors.wrongType);
  currentVersionOf(open, declared);
  if (open.mode === 'write') {
    open.checkWritable();
    open.db.write(open.key);
    noteWrite(open);
  }
  return stored.value;
}

export function writeValue(
  open: OpenKey,
  declared: DataType<unknown>,
  value: unknown,
  keepsExpiry: boolean,
): void {
  const type = currentVersionOf(open, declared);
  const { db, key, entry } = open;
  open.checkWritable();
  if (value === undefined) throw new TypeError('setValue needs a value; delete the key instead');
  const { boxed, expiry } = entry ?? {};
  // Storing the value that is there already must not free it.
  if (!(boxed instanceof ModuleValue && boxed.type === type && boxed.value === value)) {
    db.replace(key, moduleValueType).stored = new ModuleValue(type, value);
  }
  const written = db.write(key);
  if (written !== undefined) written.expiry = keepsExpiry ? expiry : undefined;
  noteWrite(open);
}

/** Code from before a reload may go on using values, as long as their encoding is the one that it knows. */
function currentVersionOf(open: OpenKey, declared: DataType<unknown>): HostedType {
  if (!(declared instanceof HostedType)) throw new TypeError('expected a type that host.dataType returned');
  const { name, encodingVersion, module } = declared;
  const current = open.ctx.runtime.types.get(name);
  if (module.state === 'loading')
    throw new Error(`the type ${name} cannot be used until onLoad has finished`);
  if (current?.encodingVersion === encodingVersion) return current;
  throw new Error(
    `the module was reloaded, and its type ${name} is no longer in encoding version ${encodingVersion}`,
  );
}

function noteWrite(open: OpenKey): void {
  const { deferred, core } = open.ctx.runtime;
  core.unit.modified(open.key, open.dbIndex);
  if (core.effects.isWanted) deferred.set(new Restore(open));
}

/** Replicates a value whole, since the host cannot know what the module changed in it. */
class Restore implements DeferredEffect {
  readonly db: number;
  readonly key: string;
  readonly targets: number;
  private lastPayload: string | undefined = undefined;

  constructor(private readonly open: OpenKey) {
    this.db = open.dbIndex;
    this.key = open.key;
    this.targets = open.targets;
  }

  emit(): void {
    const { open, key, targets } = this;
    const { db, ctx } = open;
    const entry = db.table.find(key);
    if (entry?.type !== 'module') return;
    const payload = ctx.frame.module.guard('save, so a write is not replicated', () =>
      dumpValue(entry, db.limits),
    );
    if (payload === undefined || payload === this.lastPayload) return;
    this.lastPayload = payload;
    open.replicate(['RESTORE', key, String(entry.expiry ?? 0), payload, 'REPLACE', 'ABSTTL'], targets);
    // RESTORE makes the key anew.
    if (db.metadata.of(key).size > 0) open.replicate(metadataEffect(db, key), targets);
  }
}
