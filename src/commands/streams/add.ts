import { command } from '../../execution/command.ts';
import type { CommandContext } from '../../execution/context.ts';
import { keyAt } from '../../execution/key-specs.ts';
import { errors, fail } from '../../resp/errors.ts';
import type { Argv } from '../../resp/request-parser.ts';
import { type StreamValue, streamType, type Trim } from '../../store/types/stream.ts';
import {
  compareIds,
  formatId,
  idAfter,
  MAX_ID,
  MIN_ID,
  parseUint64,
  type StreamId,
  type Uint64,
} from '../../store/types/stream-id.ts';
import { Options } from '../arguments.ts';
import { INVALID_ID, streamId } from './ids.ts';
import { TRIM_SYNTAX, TrimOptions, trimEffect } from './trimming.ts';

const LARGEST_ENTRY = 2 ** 30;
const EXHAUSTED = 'ERR The stream has exhausted the last possible ID, unable to add more items';

/** An ID whose sequence number may be left to the stream, as `5-*` does. */
interface WantedId {
  readonly ms: Uint64;
  readonly seq?: Uint64;
}

interface Addition {
  /** None for `*`. */
  readonly wantedId: WantedId | undefined;
  /** The index of the first field. */
  readonly firstField: number;
  readonly mayCreate: boolean;
  readonly trim: Trim | undefined;
}

const PLAIN_ADDITION: Addition = { wantedId: undefined, firstField: 3, mayCreate: true, trim: undefined };

function parseAddition(context: CommandContext, argv: Argv): Addition {
  if (argv[2] === '*') return PLAIN_ADDITION;
  const options = new Options(argv, 2);
  const trimOptions = new TrimOptions();
  let mayCreate = true;
  // An ID starts with a digit or a sign, and an option with a letter.
  while (options.remaining > 0 && argv[options.position] > '9') {
    if (options.accept('NOMKSTREAM')) mayCreate = false;
    else if (!trimOptions.accept(options)) break;
  }
  const wantedId = options.remaining > 0 ? parseWantedId(options.value()) : undefined;
  return { wantedId, firstField: options.position, mayCreate, trim: trimOptions.resolve(context) };
}

function parseWantedId(text: string): WantedId | undefined {
  if (text === '*') return undefined;
  return text.endsWith('-*') ? { ms: parseUint64(text.slice(0, -2)) ?? fail(INVALID_ID) } : streamId(text);
}

function checkEntry(argv: Argv, { firstField, wantedId }: Addition): void {
  const strings = argv.length - firstField;
  if (strings < 2 || strings % 2 !== 0) fail(errors.arity('xadd'));
  if (wantedId?.ms === MIN_ID.ms && wantedId.seq === MIN_ID.seq) {
    fail('ERR The ID specified in XADD must be greater than 0-0');
  }
  let size = 0;
  for (let i = firstField; i < argv.length; i++) size += argv[i].length;
  if (size > LARGEST_ENTRY) fail('ERR Elements are too large to be stored');
}

function grantId({ lastId }: StreamValue, { ms, seq }: WantedId): StreamId {
  if (compareIds(lastId, MAX_ID) === 0) fail(EXHAUSTED);
  const id = seq === undefined && ms === lastId.ms ? idAfter(lastId) : { ms, seq: seq ?? 0 };
  if (id?.ms === ms && compareIds(id, lastId) > 0) return id;
  return fail('ERR The ID specified in XADD is equal or smaller than the target stream top item');
}

export const addCommand = command('xadd', {
  summary: 'Appends an entry to a stream, and may trim its oldest ones.',
  syntax: `key [NOMKSTREAM] [${TRIM_SYNTAX}] <* | id> <field value>...`,
  arity: -5,
  flags: ['write', 'deny-oom', 'fast'],
  keys: [keyAt(1, 'update')],
  run(context, argv) {
    const { db, reply, unit } = context;
    const key = argv[1];
    const addition = parseAddition(context, argv);
    checkEntry(argv, addition);
    const { wantedId, firstField, mayCreate, trim } = addition;
    const stream = mayCreate ? db.editOrCreate(key, streamType) : db.edit(key, streamType);
    if (stream === undefined) return reply.null();

    const id = wantedId ? grantId(stream, wantedId) : (stream.nextId(unit.now) ?? fail(EXHAUSTED));
    const spelledId = formatId(id);
    stream.append(id, argv, firstField);
    reply.bulk(spelledId);
    unit.changed(key, 'stream', 'xadd');
    if (trim !== undefined && stream.trim(trim) > 0) unit.notify(key, 'stream', 'xtrim');
    if (!unit.effects.isWanted) return;
    const trimming = trim === undefined ? [] : trimEffect(trim, stream);
    unit.replicate([argv[0], key, ...trimming, spelledId, ...argv.slice(firstField)]);
  },
});
