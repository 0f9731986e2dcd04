// The subcommands of CLIENT by which a connection reads and sets its own options.
import type { Client } from '../../execution/client.ts';
import { type CommandDeclaration, type CommandSpec, command } from '../../execution/command.ts';
import { retain } from '../../resp/bytes.ts';
import { fail } from '../../resp/errors.ts';
import { keyword } from '../arguments.ts';

export const CLIENT_FLAGS = ['deny-script', 'allow-loading', 'allow-stale'] as const;
const ANY_TIME = [...CLIENT_FLAGS, 'allow-busy'] as const;

/** Text that is to stand in a line of CLIENT LIST. */
function label(text: string, subject: string): string {
  return /^[!-~]*$/.test(text)
    ? retain(text)
    : fail(`ERR ${subject} cannot contain spaces, newlines or special characters.`);
}

export function clientName(text: string): string {
  return label(text, 'Client names');
}

function toggle(
  name: string,
  spec: Pick<CommandSpec, 'summary' | 'flags'>,
  set: (client: Client, isOn: boolean) => void,
): CommandDeclaration {
  return command(name, {
    ...spec,
    syntax: '<ON | OFF>',
    arity: 3,
    run({ client, reply }, [, , word]) {
      set(client, keyword(word, ['ON', 'OFF']) === 'ON');
      reply.ok();
    },
  });
}

export const clientOptionCommands: readonly CommandDeclaration[] = [
  command('id', {
    summary: "Returns the connection's id.",
    arity: 2,
    flags: ANY_TIME,
    run: ({ client, reply }) => reply.integer(client.id),
  }),

  command('getname', {
    summary: "Returns the connection's name.",
    arity: 2,
    flags: ANY_TIME,
    run: ({ client, reply }) => reply.bulkOrNull(client.name || undefined),
  }),

  command('setname', {
    summary: 'Names the connection.',
    syntax: 'connection-name',
    arity: 3,
    flags: ANY_TIME,
    run({ client, reply }, [, , name]) {
      client.name = clientName(name);
      reply.ok();
    },
  }),

  command('setinfo', {
    summary: "States the name or the version of the client's library.",
    syntax: '<LIB-NAME libname | LIB-VER libver>',
    arity: 4,
    flags: ANY_TIME,
    run({ client, reply }, [, , attribute, value]) {
      const word = keyword(attribute, ['LIB-NAME', 'LIB-VER'], `ERR Unrecognized option '${attribute}'`);
      client[word === 'LIB-NAME' ? 'libraryName' : 'libraryVersion'] = label(value, attribute);
      reply.ok();
    },
  }),

  command('reply', {
    summary: 'Turns replies on or off, or skips the next one.',
    syntax: '<ON | OFF | SKIP>',
    arity: 3,
    flags: [...ANY_TIME, 'no-multi'],
    run({ client }, [, , word]) {
      const mode = ({ ON: 'on', OFF: 'off', SKIP: 'skip-next' } as const)[
        keyword(word, ['ON', 'OFF', 'SKIP'])
      ];
      if (client.kind === 'call') fail('ERR CLIENT REPLY is only for connections');
      if (mode !== 'skip-next' || client.replyMode !== 'off') client.setReplyMode(mode);
      client.reply.ok();
    },
  }),

  command('capa', {
    summary:
      'States what the client understands. With `redirect`, a replica answers -REDIRECT and its primary.',
    syntax: 'capability...',
    arity: -3,
    flags: ANY_TIME,
    run({ client, reply }, [, , ...capabilities]) {
      if (capabilities.some((word) => word.toLowerCase() === 'redirect')) client.followsRedirects = true;
      reply.ok();
    },
  }),

  toggle(
    'no-evict',
    { summary: 'Spares the connection from `maxmemory-clients`.', flags: [...ANY_TIME, 'admin'] },
    (client, isOn) => {
      client.isEvictable = !isOn;
    },
  ),

  toggle(
    'no-touch',
    { summary: "Keeps the connection's commands from counting as a use of their keys.", flags: ANY_TIME },
    (client, isOn) => {
      client.touchesKeys = !isOn;
    },
  ),

  toggle(
    'import-source',
    { summary: 'Under `import-mode`, lets the connection see keys that have expired.', flags: CLIENT_FLAGS },
    (client, isOn) => {
      if (isOn && !client.context.settings['import-mode']) fail('ERR Server is not in import mode');
      client.isImportSource = isOn;
    },
  ),
];
