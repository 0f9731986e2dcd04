import { ReplyError } from 'graftkv/module';

const DEEPEST = 64;

export type Json = string | number | boolean | null | Json[] | JsonObject;
type JsonObject = { [name: string]: Json };

/** Refuses what could not be stored faithfully, or walked without exhausting the stack. */
export function parseJson(text: string, subject: string): Json {
  try {
    const value: Json = JSON.parse(text);
    checkLimits(value, 1);
    return value;
  } catch (error) {
    throw new ReplyError(
      `${subject} is refused: ${error instanceof Error ? error.message : error}`,
      'BADJSON',
    );
  }
}

function checkLimits(value: Json, depth: number): void {
  if (typeof value === 'number' && Math.abs(value) > Number.MAX_SAFE_INTEGER)
    throw new RangeError('a number past 2^53 would lose digits; write it as a string');
  if (typeof value !== 'object' || value === null) return;
  if (depth > DEEPEST) throw new RangeError(`it is nested deeper than ${DEEPEST} levels`);
  for (const child of Object.values(value)) checkLimits(child, depth + 1);
}

export function isObject(value: Json | undefined): value is JsonObject {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** A JSON Merge Patch: objects merge, null removes a member, and anything else replaces. */
export function merge(target: Json | undefined, patch: Json): Json {
  if (!isObject(patch)) return patch;
  // In a Map, `__proto__` is a name like any other.
  const members = new Map(isObject(target) ? Object.entries(target) : []);
  for (const [name, change] of Object.entries(patch)) {
    if (change === null) members.delete(name);
    else members.set(name, merge(members.get(name), change));
  }
  return Object.fromEntries(members);
}

/** The part of `document` at a JSON Pointer, such as `/tags/0`. */
export function pointTo(document: Json, pointer: string): Json | undefined {
  const [root, ...steps] = pointer.split('/');
  if (root !== '') throw new ReplyError("a pointer starts with '/', as in /address/city");
  return steps
    .map((step) => step.replaceAll('~1', '/').replaceAll('~0', '~'))
    .reduce<Json | undefined>(childOf, document);
}

function childOf(parent: Json | undefined, name: string): Json | undefined {
  if (Array.isArray(parent)) return /^(0|[1-9]\d*)$/.test(name) ? parent[Number(name)] : undefined;
  return isObject(parent) && Object.hasOwn(parent, name) ? parent[name] : undefined;
}
