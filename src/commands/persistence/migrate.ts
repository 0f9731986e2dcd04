import { type CommandDeclaration, command } from '../../execution/command.ts';
import { type KeyReference, keyAt, keysFrom } from '../../execution/key-specs.ts';
import type { Migration, Migrations } from '../../replication/migrations.ts';
import { decodeUtf8, retain } from '../../resp/bytes.ts';
import { errors, fail } from '../../resp/errors.ts';
import type { Argv } from '../../resp/request-parser.ts';
import { integer, Options } from '../arguments.ts';

const FIRST_OPTION = 6;
const DEFAULT_TIMEOUT_MS = 1000;
/** How many arguments follow each option that has any. */
const CREDENTIAL_COUNTS = new Map([
  ['AUTH', 1],
  ['AUTH2', 2],
]);

/** The indexes of the keys and of the credentials, even in a command that will be refused. */
function locate(argv: Argv): { keys: number[]; secrets: number[] } {
  const secrets: number[] = [];
  for (let at = FIRST_OPTION; at < argv.length; at++) {
    const word = argv[at].toUpperCase();
    if (word === 'KEYS') return { keys: argv[3] === '' ? [...argv.keys()].slice(at + 1) : [], secrets };
    for (let count = CREDENTIAL_COUNTS.get(word) ?? 0; count > 0 && at + 1 < argv.length; count--)
      secrets.push(++at);
  }
  return { keys: [3], secrets };
}

function parse(argv: Argv, db: number): Migration {
  const [, host, port, key, targetDb, timeout] = argv;
  const options = new Options(argv, FIRST_OPTION);
  const flags = new Set<string>();
  let credentials: string[] = [];
  for (const word of options.words()) {
    const count = CREDENTIAL_COUNTS.get(word);
    if (count !== undefined) credentials = Array.from({ length: count }, () => options.value());
    else if (word === 'COPY' || word === 'REPLACE') flags.add(word);
    else if (word !== 'KEYS') fail(errors.syntax);
    else if (key === '') break;
    else fail('ERR When using MIGRATE KEYS option, the key argument must be set to the empty string');
  }
  const timeoutMs = integer(timeout);
  return {
    target: { host: decodeUtf8(host), port: integer(port) },
    db,
    targetDb: integer(targetDb),
    keys: [...new Set(locate(argv).keys.map((index) => retain(argv[index])))],
    copies: flags.has('COPY'),
    replaces: flags.has('REPLACE'),
    credentials,
    timeoutMs: timeoutMs > 0 ? timeoutMs : DEFAULT_TIMEOUT_MS,
  };
}

export function migrateCommand(migrations: Migrations): CommandDeclaration {
  return command('migrate', {
    summary: 'Moves keys to another server.',
    syntax:
      'host port:integer key destination-db:integer timeout:integer [COPY] [REPLACE] [AUTH password | AUTH2 username password] [KEYS key...]',
    arity: -6,
    flags: ['write'],
    categories: ['keyspace', 'dangerous'],
    keys: [
      keyAt(3, 'read', 'delete'),
      keysFrom({ keyword: 'KEYS', startFrom: -2 }, {}, 'read', 'delete', 'incomplete'),
    ],
    findKeys: (argv) =>
      locate(argv).keys.map((index): KeyReference => ({ index, access: ['read', 'delete'] })),
    findSecrets: (argv) => locate(argv).secrets,
    run(context, argv) {
      const { client, db, reply } = context;
      const migration = parse(argv, db.id);
      if (migration.keys.every((key) => db.read(key) === undefined)) return reply.status('NOKEY');
      if (!client.canBlock)
        fail('ERR MIGRATE waits for the other server, so it cannot run in MULTI or a script');
      context.answerWhen(migrations.run(migration), (sink, found) => sink.status(found ? 'OK' : 'NOKEY'));
    },
  });
}
