// Values of a module's type, through a key handle.
import type { DataType } from 'graftkv/module';
import { errors } from '../../resp/errors.ts';
import { ModuleValue, moduleValueType } from '../../store/types/module-value.ts';
import { toReplyError } from '../calls/reply-builder.ts';
import { HostedType } from '../data-types.ts';
import type { OpenKey } from './open-key.ts';
import { prepareValueEffect, type ValueEffect } from './value-effect.ts';

export function readValue(open: OpenKey, declared: DataType<unknown>): unknown {
  const stored = open.view(moduleValueType)?.stored;
  if (stored === undefined) return undefined;
  if (stored.type.name !== declared.name) throw toReplyError(errors.wrongType);
  currentVersionOf(open, declared);
  if (open.mode === 'write') {
    open.checkWritable();
    const effect = effectOfWrite(open);
    open.db.write(open.key);
    noteWrite(open, effect);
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
  const replacement = new ModuleValue(type, value);
  const effect = effectOfWrite(open, replacement);
  // Storing the value that is there already must not free it.
  if (!(boxed instanceof ModuleValue && boxed.type === type && boxed.value === value)) {
    db.replace(key, moduleValueType).stored = replacement;
  }
  const written = db.write(key);
  if (written !== undefined) written.expiry = keepsExpiry ? expiry : undefined;
  noteWrite(open, effect);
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

/** Throws if the write must not be made. */
function effectOfWrite(open: OpenKey, replacement?: ModuleValue): ValueEffect | undefined {
  return open.ctx.runtime.core.effects.isWanted ? prepareValueEffect(open, replacement) : undefined;
}

function noteWrite(open: OpenKey, effect: ValueEffect | undefined): void {
  const { deferred, core } = open.ctx.runtime;
  core.unit.modified(open.key, open.dbIndex);
  if (effect !== undefined) deferred.set(effect);
}
