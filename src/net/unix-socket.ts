import { once } from 'node:events';
import { chmodSync, chownSync, lstatSync, readFileSync, rmSync } from 'node:fs';
import { connect } from 'node:net';
import type { Settings } from '../config/settings/index.ts';

/** Removes the socket that a killed server left behind. A live one stays, and so does any other file. */
export async function removeStaleSocket(path: string): Promise<void> {
  if (!lstatSync(path, { throwIfNoEntry: false })?.isSocket()) return;
  const probe = connect(path);
  await once(probe, 'connect').catch(() => rmSync(path));
  probe.destroy();
}

export function setSocketAccess(
  path: string,
  { unixsocketperm: mode, unixsocketgroup: group }: Settings,
): void {
  if (group !== '') chownSync(path, -1, groupId(group));
  if (mode !== 0) chmodSync(path, mode);
}

/** Node cannot ask the system for a group, so a name must be in its file. */
function groupId(group: string): number {
  if (/^\d+$/.test(group)) return Number(group);
  const records = readFileSync('/etc/group', 'utf8').split('\n');
  const id = records.find((record) => record.startsWith(`${group}:`))?.split(':')[2];
  if (id === undefined) throw new Error(`unixsocketgroup ${group} is not in /etc/group; give its number`);
  return Number(id);
}
