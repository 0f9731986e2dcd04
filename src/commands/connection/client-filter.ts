// The filters of CLIENT LIST and CLIENT KILL.
import type { Client } from '../../execution/client.ts';
import type { ClientDescription, ClientType } from '../../execution/client-description.ts';
import type { Core } from '../../execution/core.ts';
import { decodeUtf8 } from '../../resp/bytes.ts';
import { errors, fail } from '../../resp/errors.ts';
import { parseInt64 } from '../../resp/numbers.ts';
import type { Argv } from '../../resp/request-parser.ts';
import { integer, keyword, Options } from '../arguments.ts';

export type ClientFilter = (description: ClientDescription, client: Client) => boolean;
type FilterParts = Pick<Core, 'access' | 'settings'>;

/** Each but MAXAGE, IDLE and SKIPME can also be negated, as NOT-ID. */
export const FILTER_SYNTAX =
  '[ID client-id:integer...] [TYPE type] [USER username] [ADDR address] [LADDR address] [IP ip] [NAME name] [DB db:integer] [FLAGS flags] [CAPA capa] [LIB-NAME libname] [LIB-VER libver] [MAXAGE seconds:integer] [IDLE seconds:integer] [SKIPME <YES | NO>]';

const TYPES = new Map<string, ClientType>([
  ['normal', 'normal'],
  ['pubsub', 'pubsub'],
  ['replica', 'replica'],
  ['slave', 'replica'],
  ['primary', 'primary'],
  ['master', 'primary'],
]);

/** The filters in `argv` after the subcommand, as one. `skipsSelf` is SKIPME's default. */
export function parseFilters(parts: FilterParts, self: Client, argv: Argv, skipsSelf: boolean): ClientFilter {
  const options = new Options(argv, 2);
  const filters: ClientFilter[] = [];
  let excluded = skipsSelf ? self : undefined;
  for (const word of options.words()) {
    if (word === 'SKIPME') {
      excluded = keyword(options.value(), ['YES', 'NO']) === 'YES' ? self : undefined;
    } else if (word === 'MAXAGE' || word === 'IDLE') {
      const seconds = positiveSeconds(options.value(), word.toLowerCase());
      filters.push((client) => client[word === 'IDLE' ? 'idleSeconds' : 'ageSeconds'] >= seconds);
    } else {
      const filter =
        word === 'ID' || word === 'NOT-ID'
          ? idFilter(argv, options)
          : valueFilter(parts, word, options.value());
      filters.push(word.startsWith('NOT-') ? (...client) => !filter(...client) : filter);
    }
  }
  return (description, client) =>
    client !== excluded && filters.every((filter) => filter(description, client));
}

function positiveSeconds(text: string, name: string): number {
  const seconds = integer(text, `ERR ${name} is not an integer or out of range`);
  return seconds > 0 ? seconds : fail(`ERR ${name} should be greater than 0`);
}

function idFilter(argv: Argv, options: Options): ClientFilter {
  const ids = new Set<number>();
  do {
    const id = Number(parseInt64(options.value()));
    ids.add(id > 0 ? id : fail('ERR client-id should be greater than 0'));
  } while (parseInt64(argv[options.position] ?? '') !== undefined);
  return ({ id }) => ids.has(id);
}

/** The filter that `word` names, before any NOT- inverts it. */
function valueFilter({ access, settings }: FilterParts, word: string, value: string): ClientFilter {
  const name = word.replace(/^NOT-/, '');
  const subject = name === word ? 'provided' : word;
  switch (name) {
    case 'TYPE': {
      const wanted = TYPES.get(value.toLowerCase()) ?? fail(`ERR Unknown client type '${value}'`);
      return ({ type }) => type === wanted;
    }
    case 'USER': {
      const wanted = access.users.get(value) ?? fail(`ERR No such user '${value}'`);
      return (_, { user }) => user === wanted;
    }
    case 'DB': {
      const wanted = integer(value, `ERR ${word} is not an integer or out of range`);
      const last = settings.databases - 1;
      if (wanted < 0 || wanted > last) fail(`ERR ${word} number should be between 0 and ${last}`);
      return ({ db }) => db === wanted;
    }
    case 'FLAGS':
      if (!/^[OSMPxbtRBdcuAUreTIiEN]*$/.test(value))
        fail(`ERR Unknown flags found in the ${subject} filter: ${value}`);
      return ({ flags }) => [...value].every((letter) => flags.includes(letter));
    case 'CAPA':
      if (!/^r*$/.test(value)) fail(`ERR Unknown capa found in the ${subject} filter: ${value}`);
      return (_, { followsRedirects }) => value === '' || followsRedirects;
    case 'IP':
      return ({ address }) => address.replace(/^\[|\]?:\d+$/g, '') === value;
    default:
      return textFilter(name, decodeUtf8(value));
  }
}

const TEXT_FIELDS = new Map<string, keyof ClientDescription>([
  ['ADDR', 'address'],
  ['LADDR', 'localAddress'],
  ['NAME', 'name'],
  ['LIB-NAME', 'libraryName'],
  ['LIB-VER', 'libraryVersion'],
]);

function textFilter(name: string, value: string): ClientFilter {
  const field = TEXT_FIELDS.get(name) ?? fail(errors.syntax);
  return (description) => description[field] === value;
}
