// The options that XADD and XTRIM share.
import type { CommandContext } from '../../execution/context.ts';
import { fail } from '../../resp/errors.ts';
import type { StreamValue, Trim } from '../../store/types/stream.ts';
import { formatId, type StreamId } from '../../store/types/stream-id.ts';
import { integer, type Options } from '../arguments.ts';
import { streamId } from './ids.ts';

export const TRIM_SYNTAX = '<MAXLEN | MINID> [= | ~] threshold [LIMIT count:integer]';

/** Without a LIMIT, an approximate trim stops after this many blocks' worth of entries. */
const DEFAULT_BLOCKS = 100;
const LIMIT_WITHOUT_BLOCK_SIZE = 10_000;
const LARGEST_DEFAULT_LIMIT = 1_000_000;

export class TrimOptions {
  private maxLength: number | undefined;
  private minId: StreamId | undefined;
  private approximate = false;
  private limit: number | undefined;

  /** Takes the next option, if it is one of these. */
  accept(options: Options): boolean {
    if (options.remaining < 2) return false;
    if (options.accept('MAXLEN')) this.maxLength = notNegative(this.threshold(options), 'MAXLEN');
    else if (options.accept('MINID')) this.minId = streamId(this.threshold(options));
    else if (options.accept('LIMIT')) this.limit = notNegative(options.value(), 'LIMIT');
    else return false;
    return true;
  }

  /** What the options ask for, if anything. */
  resolve(context: CommandContext): Trim | undefined {
    const { maxLength, minId, approximate } = this;
    if (maxLength !== undefined) return { maxLength, approximate, limit: this.resolveLimit(context) };
    if (minId !== undefined) return { minId, approximate, limit: this.resolveLimit(context) };
    if (this.limit) fail('ERR syntax error, LIMIT cannot be used without specifying a trimming strategy');
    return undefined;
  }

  private threshold(options: Options): string {
    if (this.maxLength !== undefined || this.minId !== undefined) {
      fail('ERR syntax error, MAXLEN and MINID options at the same time are not compatible');
    }
    if (options.remaining >= 2) this.approximate = !options.accept('=') && options.accept('~');
    return options.value();
  }

  private resolveLimit({ client, settings }: CommandContext): number | undefined {
    // Redis makes the threshold of its effect exact, but leaves the LIMIT in.
    if (client.isObeyed) return undefined;
    if (this.limit !== undefined) {
      if (!this.approximate) fail('ERR syntax error, LIMIT cannot be used without the special ~ option');
      return this.limit || undefined;
    }
    if (!this.approximate) return undefined;
    const limit = DEFAULT_BLOCKS * settings['stream-node-max-entries'];
    return Math.min(limit || LIMIT_WITHOUT_BLOCK_SIZE, LARGEST_DEFAULT_LIMIT);
  }
}

/** The options that repeat a trim that is done. An approximate one depends on blocks, which a replica cuts otherwise. */
export function trimEffect(trim: Trim, stream: StreamValue): string[] {
  if (!trim.approximate) {
    return 'minId' in trim ? ['MINID', formatId(trim.minId)] : ['MAXLEN', String(trim.maxLength)];
  }
  if ('minId' in trim && stream.length > 0) return ['MINID', '=', formatId(stream.firstId)];
  return ['MAXLEN', '=', String(stream.length)];
}

function notNegative(text: string, option: string): number {
  const value = integer(text);
  return value >= 0
    ? Math.min(value, Number.MAX_SAFE_INTEGER)
    : fail(`ERR The ${option} argument must be >= 0.`);
}
