// Reading arguments. Each function throws the error reply that Valkey gives.

import { errors, fail } from '../resp/errors.ts';
import { type Int64, parseDouble, parseInt64 } from '../resp/numbers.ts';
import type { Argv } from '../resp/request-parser.ts';
import type { Keyspace } from '../store/keyspace.ts';

export function int64(text: string, message: string = errors.notInteger): Int64 {
  return parseInt64(text) ?? fail(message);
}

/** A 64-bit integer that is only compared, such as an index or a count, so rounding past 2^53 is harmless. */
export function integer(text: string, message: string = errors.notInteger): number {
  return Number(int64(text, message));
}

/** `message`, if given, answers for a word that is no integer too. */
export function integerBetween(text: string, min: Int64, max: Int64, message?: string): number {
  const value = int64(text, message);
  if (value >= min && value <= max) return Number(value);
  return fail(message ?? `ERR value is out of range, value must between ${min} and ${max}`);
}

/** Zero or more. */
export function count(text: string, message: string = errors.notPositive): number {
  const value = integer(text, message);
  return value >= 0 ? value : fail(message);
}

export function double(text: string, message: string = errors.notFloat): number {
  return parseDouble(text) ?? fail(message);
}

/** A blocking command's timeout in seconds, as milliseconds. 0 is none. */
export function timeoutInSeconds(text: string, now: number): number {
  return checkTimeout(Math.ceil(double(text, 'ERR timeout is not a float or out of range') * 1000), now);
}

export function timeoutInMilliseconds(text: string, now: number): number {
  return checkTimeout(integer(text, 'ERR timeout is not an integer or out of range'), now);
}

function checkTimeout(milliseconds: number, now: number): number {
  if (milliseconds < 0) fail('ERR timeout is negative');
  return milliseconds + now < 2 ** 63 ? milliseconds : fail('ERR timeout is out of range');
}

export function databaseIndex(keyspace: Keyspace, text: string, message?: string): number {
  const index = integerBetween(text, -(2 ** 31), 2 ** 31 - 1, message);
  return index >= 0 && index < keyspace.databases.length ? index : fail(errors.databaseOutOfRange);
}

/** One of `words`, which are in capitals, in any letter case. */
export function keyword<const Word extends string>(
  text: string,
  words: readonly Word[],
  message: string = errors.syntax,
): Word {
  const upperCase = text.toUpperCase();
  return words.find((word) => word === upperCase) ?? fail(message);
}

/** Walks a command's options. Running out of arguments is a syntax error. */
export class Options {
  constructor(
    private readonly argv: Argv,
    /** The index of the next argument. */
    public position: number,
  ) {}

  get remaining(): number {
    return this.argv.length - this.position;
  }

  /** The next argument as it is. */
  value(): string {
    return this.remaining > 0 ? this.argv[this.position++] : fail(errors.syntax);
  }

  /** The next argument in capitals. */
  word(): string {
    return this.value().toUpperCase();
  }

  /** Takes the next argument if it is `word`. */
  accept(word: string): boolean {
    const matches = this.remaining > 0 && this.argv[this.position].toUpperCase() === word;
    if (matches) this.position++;
    return matches;
  }

  /** Each remaining word in capitals. The loop's body takes the values that follow a word. */
  *words(): IterableIterator<string> {
    while (this.remaining > 0) yield this.word();
  }
}
