import { existsSync, statSync } from 'node:fs';
import { resolve } from 'node:path';
import { eventLetters } from '../event-classes.ts';
import { boolean, integer, reject, type Setting, single, text } from '../setting.ts';

export interface ModuleDirective {
  readonly path: string;
  readonly args: readonly string[];
}

const loadmodule: Setting<readonly ModuleDirective[]> = {
  summary: 'Loads a module at start, with its arguments. It may repeat.',
  default: [],
  access: 'immutable',
  repeats: true,
  parse: ([path, ...args]) => (path === undefined ? reject("needs a module's path") : [{ path, args }]),
  format: (modules) => modules.map(({ path }) => path).join(' '),
  merge: (earlier, later) => [...earlier, ...later],
  toLines: (modules) => modules.map(({ path, args }) => [path, ...args]),
};

function existingFolder(path: string): string {
  if (existsSync(path) && statSync(path).isDirectory()) return resolve(path);
  return reject('No such file or directory: create the folder first');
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
    {
      summary: 'The folder for snapshots and the AOF. Other relative paths start from it.',
      access: 'protected',
    },
    existingFolder,
    (path) => resolve(path),
  ),
  hz: integer(10, {
    summary: 'How many times a second the background work runs, from 1 to 500.',
  }),
  loadmodule,
  pidfile: text('', {
    summary: 'A file that holds the process id while the server runs.',
    access: 'immutable',
  }),
  'availability-zone': text('', {
    summary: 'A name that INFO and HELLO report, for clients that prefer a zone.',
  }),
  'import-mode': boolean(false, {
    summary: 'Whether expiry and eviction wait while a tool copies the data of another server in.',
  }),
  'notify-keyspace-events': eventLetters({
    summary: 'Which keyspace events are published.',
  }),
  'busy-reply-threshold': integer(5000, {
    summary: 'Milliseconds that a script runs before other clients get -BUSY.',
    aliases: ['lua-time-limit'],
  }),
};
