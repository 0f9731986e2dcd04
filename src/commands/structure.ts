import type { ReplySink } from '../resp/reply-sink.ts';

/** A set of status replies, as flags are sent. */
export class StatusSet {
  constructor(readonly words: readonly string[]) {}
}

export class SetOf {
  constructor(readonly members: readonly Structure[]) {}
}

/** A number that is a double even when it is whole. */
export class Double {
  constructor(readonly value: number) {}
}

/**
 * A descriptive reply, written as a literal. Strings are bulk, whole numbers are integers, other numbers are
 * doubles, and objects are maps, without their undefined fields.
 */
export type Structure =
  | string
  | number
  | bigint
  | null
  | StatusSet
  | SetOf
  | Double
  | readonly Structure[]
  | ReadonlyMap<string | number, Structure>
  | { readonly [field: string]: Structure | undefined };

export function replyWithStructure(reply: ReplySink, value: Structure): void {
  if (value === null) {
    reply.null();
  } else if (typeof value === 'string') {
    reply.bulk(value);
  } else if (typeof value !== 'object') {
    if (typeof value === 'bigint' || Number.isInteger(value)) reply.integer(value);
    else reply.double(value);
  } else if (value instanceof StatusSet) {
    reply.set(value.words.length);
    for (const word of value.words) reply.status(word);
  } else if (value instanceof SetOf) {
    reply.set(value.members.length);
    for (const member of value.members) replyWithStructure(reply, member);
  } else if (value instanceof Double) {
    reply.double(value.value);
  } else if (Array.isArray(value)) {
    reply.array(value.length);
    for (const item of value) replyWithStructure(reply, item);
  } else {
    const fields = (value instanceof Map ? [...value] : Object.entries(value)).filter(
      ([, item]) => item !== undefined,
    );
    reply.map(fields.length);
    for (const field of fields) for (const part of field) replyWithStructure(reply, part);
  }
}
