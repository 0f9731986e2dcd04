import { boolean, integer, oneOf, reject, type Setting, text } from '../setting.ts';

function gate(summary: string): Setting<'no' | 'yes' | 'local'> {
  return oneOf('no', ['no', 'yes', 'local'], { summary, access: 'immutable' });
}

/** A directive whose lines are kept as words, for the part that follows them. */
function lines(summary: string, check: (words: readonly string[]) => void): Setting<readonly string[][]> {
  return {
    summary,
    default: [],
    access: 'immutable',
    repeats: true,
    sensitive: true,
    parse(words) {
      check(words);
      return [[...words]];
    },
    format: (all) => all.map((words) => words.join(' ')).join('\n'),
    merge: (earlier, later) => [...earlier, ...later],
    toLines: (all) => [...all],
  };
}

export const securitySettings = {
  'protected-mode': boolean(true, {
    summary: 'Whether only local clients are accepted while the default user has no password.',
  }),
  requirepass: text('', { summary: "The default user's password.", sensitive: true }),
  user: lines("An ACL user's name and rules. It may repeat.", (words) => {
    if (words.length === 0) reject("needs a user's name");
  }),
  aclfile: text('', { summary: 'A file of `user` lines, for ACL LOAD and ACL SAVE.', access: 'immutable' }),
  'acllog-max-len': integer(128, { summary: 'The most entries in ACL LOG.' }),
  'acl-pubsub-default': oneOf('resetchannels', ['allchannels', 'resetchannels'], {
    summary: 'The channels that a new user may use.',
  }),
  'rename-command': lines('A command and its new name, or `""` to take it away. It may repeat.', (words) => {
    if (words.length !== 2) reject('wrong number of arguments: it takes a command and its new name');
  }),
  'enable-module-command': gate('Who may run MODULE.'),
  'enable-debug-command': gate('Who may run DEBUG.'),
  'enable-protected-configs': gate('Who may CONFIG SET the settings that name files.'),
};
