import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import { eventLetters } from '../event-classes.ts';
import { integer, oneOf, reject, type Setting, single } from '../setting.ts';

export interface ModuleDirective {
  readonly path: string;
  readonly args: readonly string[];
}

const loadmodule: Setting<readonly ModuleDirective[]> = {
  summary: 'Loads a module at start, with its arguments. It may repeat.',
  default: [],
  access: 'immutable',
  multiword: true,
  parse: ([path, ...args]) => (path === undefined ? reject("needs a module's path") : [{ path, args }]),
  format: (modules) => modules.map(({ path }) => path).join(' '),
  merge: (earlier, later) => [...earlier, ...later],
};

function existingFolder(path: string): string {
  if (statSync(path, { throwIfNoEntry: false })?.isDirectory()) return resolve(path);
  return reject('No such file or directory: create the folder first');
}

function gate(summary: string): Setting<'no' | 'yes' | 'local'> {
  return oneOf('no', ['no', 'yes', 'local'], { summary, access: 'immutable' });
}

export const generalSettings = {
  databases: integer(16, {
    summary: 'How many databases there are.',
    min: 1,
    max: 65_536,
    access: 'immutable',
  }),
  dir: single(
    '.',
    { summary: 'The folder for snapshots and the AOF.', access: 'protected' },
    existingFolder,
    (path) => resolve(path),
  ),
  hz: integer(10, {
    summary: 'How many times a second the background work runs, from 1 to 500.',
  }),
  loadmodule,
  'enable-module-command': gate('Who may run MODULE.'),
  'enable-debug-command': gate('Who may run DEBUG.'),
  'enable-protected-configs': gate('Who may CONFIG SET the settings that name files.'),
  'notify-keyspace-events': eventLetters({
    summary: 'Which keyspace events are published.',
  }),
  'busy-reply-threshold': integer(5000, {
    summary: 'Milliseconds that a script runs before other clients get -BUSY.',
    aliases: ['lua-time-limit'],
  }),
};
