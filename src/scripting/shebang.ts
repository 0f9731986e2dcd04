// The first line of a script or a library: `#!engine name=mylib flags=no-writes`.
import { ALLOW_STALE, DENY_OOM, MAY_REPLICATE, WRITE } from '../execution/flags.ts';
import { fail } from '../resp/errors.ts';
import { splitWords } from '../resp/words.ts';

/** In the order that FUNCTION LIST shows them. The last two only matter in cluster mode. */
export const SCRIPT_FLAGS = [
  'no-writes',
  'allow-oom',
  'allow-stale',
  'no-cluster',
  'allow-cross-slot-keys',
] as const;
export type ScriptFlag = (typeof SCRIPT_FLAGS)[number];

const DEFAULT_ENGINE = 'lua';
const BYTE_ORDER_MARK = '\xef\xbb\xbf';

export interface ScriptHeader {
  readonly engine: string;
  /** Undefined without a shebang: such a script is checked command by command, as it runs. */
  readonly flags: readonly ScriptFlag[] | undefined;
  /** The code with its shebang line blanked, so that line numbers hold. */
  readonly body: string;
}

export function parseScriptHeader(source: string): ScriptHeader {
  const code = withoutByteOrderMark(source);
  if (!code.startsWith('#!')) return { engine: DEFAULT_ENGINE, flags: undefined, body: code };
  const { engine, options, body } = splitShebang(code, 'ERR Invalid script shebang');
  const flags = options.flatMap((option) => {
    if (!option.startsWith('flags=')) fail(`ERR Unknown ${engine} shebang option: ${option}`);
    return option.slice('flags='.length).split(',').filter(Boolean);
  });
  return {
    engine,
    flags: flags.map((flag) => toScriptFlag(flag) ?? fail(`ERR Unexpected flag in script shebang: ${flag}`)),
    body,
  };
}

export function parseLibraryHeader(source: string): { engine: string; name: string; body: string } {
  const code = withoutByteOrderMark(source);
  if (!code.startsWith('#!')) fail('ERR Missing library metadata');
  const { engine, options, body } = splitShebang(code, 'ERR Invalid library metadata');
  let name: string | undefined;
  for (const option of options) {
    if (!option.toLowerCase().startsWith('name=')) fail(`ERR Invalid metadata value given: ${option}`);
    if (name !== undefined) fail('ERR Invalid metadata value, name argument was given multiple times');
    name = option.slice('name='.length);
  }
  return { engine, name: name ?? fail('ERR Library name was not given'), body };
}

export function toScriptFlag(word: string): ScriptFlag | undefined {
  return SCRIPT_FLAGS.find((flag) => flag === word.toLowerCase());
}

/** The flags of EVAL or FCALL, made to say what the script has declared of itself. */
export function declaredCommandFlags(commandFlags: number, flags: readonly ScriptFlag[]): number {
  let mask = commandFlags & ~(ALLOW_STALE | MAY_REPLICATE);
  if (flags.includes('allow-stale')) mask |= ALLOW_STALE;
  if (!flags.includes('no-writes')) mask |= flags.includes('allow-oom') ? WRITE : WRITE | DENY_OOM;
  return mask;
}

function withoutByteOrderMark(source: string): string {
  return source.startsWith(BYTE_ORDER_MARK) ? source.slice(BYTE_ORDER_MARK.length) : source;
}

function splitShebang(code: string, invalid: string): { engine: string; options: string[]; body: string } {
  const end = code.indexOf('\n');
  const [marker, ...options] = (end < 0 ? undefined : splitWords(code.slice(0, end))) ?? fail(invalid);
  return { engine: marker.slice('#!'.length), options, body: code.slice(end) };
}
