import { DEFAULT_USER } from '../../acl/users.ts';
import { REDIS_VERSION } from '../../config/versions.ts';
import type { Client } from '../../execution/client.ts';
import { type CommandDeclaration, command } from '../../execution/command.ts';
import type { Core } from '../../execution/core.ts';
import { secretsFrom } from '../../execution/secrets.ts';
import { encodeUtf8 } from '../../resp/bytes.ts';
import { errors, fail } from '../../resp/errors.ts';
import type { Protocol } from '../../resp/reply-sink.ts';
import type { Argv } from '../../resp/request-parser.ts';
import { integer } from '../arguments.ts';
import { replyWithStructure, type Structure } from '../structure.ts';
import { clientName } from './client-options.ts';

export const HANDSHAKE = [
  'deny-script',
  'allow-loading',
  'allow-stale',
  'fast',
  'no-auth',
  'allow-busy',
] as const;

export type ListModules = () => readonly Structure[];
type HandshakeParts = Pick<Core, 'authentication' | 'access' | 'conditions' | 'settings'>;

interface Hello {
  protocol?: Protocol;
  credentials?: [username: string, password: string];
  name?: string;
}

function parseHello(argv: Argv): Hello {
  if (argv.length === 1) return {};
  const protocol = integer(argv[1], 'ERR Protocol version is not an integer or out of range');
  if (protocol !== 2 && protocol !== 3) fail('NOPROTO unsupported protocol version');
  const hello: Hello = { protocol };
  for (let at = 2; at < argv.length; at++) {
    const option = argv[at].toUpperCase();
    if (option === 'AUTH' && at + 2 < argv.length) hello.credentials = [argv[++at], argv[++at]];
    else if (option === 'SETNAME' && at + 1 < argv.length) hello.name = clientName(argv[++at]);
    else fail(`ERR Syntax error in HELLO option '${argv[at]}'`);
  }
  return hello;
}

function greet(parts: HandshakeParts, client: Client, hello: Hello, modules: readonly Structure[]): void {
  if (!client.authenticated) {
    fail(
      'NOAUTH HELLO must be called with the client already authenticated, otherwise the HELLO <proto> AUTH <user> <pass> option can be used to authenticate the client and select the RESP protocol version at the same time',
    );
  }
  client.name = hello.name ?? client.name;
  client.protocol = hello.protocol ?? client.protocol;
  replyWithStructure(client.reply, {
    server: 'redis',
    version: REDIS_VERSION,
    proto: client.protocol,
    id: client.id,
    mode: 'standalone',
    role: parts.conditions.isReplica ? 'replica' : 'master',
    modules,
    availability_zone: encodeUtf8(parts.settings['availability-zone']) || undefined,
  });
}

export function handshakeCommands(parts: HandshakeParts, listModules: ListModules): CommandDeclaration[] {
  const { authentication, access } = parts;
  return [
    command('auth', {
      summary: 'Proves who the connection is.',
      syntax: '[username] password',
      arity: -2,
      flags: HANDSHAKE,
      findSecrets: secretsFrom(1),
      run({ client }, argv) {
        if (argv.length > 3) fail(errors.syntax);
        if (argv.length === 2 && access.users.default.profile.takesAnyPassword) {
          fail(
            'ERR AUTH <password> called without any password configured for the default user. Are you sure your configuration is correct?',
          );
        }
        const username = argv.length === 3 ? argv[1] : DEFAULT_USER;
        authentication.attempt(client, username, argv[argv.length - 1], () => client.reply.ok());
      },
    }),

    command('hello', {
      summary: 'Chooses the protocol, and describes the server.',
      syntax: '[protover:integer [AUTH username password] [SETNAME clientname]]',
      arity: -1,
      flags: HANDSHAKE,
      findSecrets: (argv) => argv.flatMap((word, i) => (word.toUpperCase() === 'AUTH' ? [i + 1, i + 2] : [])),
      run({ client }, argv) {
        const hello = parseHello(argv);
        const answer = (): void => greet(parts, client, hello, listModules());
        if (hello.credentials === undefined) answer();
        else authentication.attempt(client, ...hello.credentials, answer);
      },
    }),
  ];
}
