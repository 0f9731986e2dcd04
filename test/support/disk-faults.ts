// Makes Node's file calls fail in this process, until `repair` or the end of the test.
import fs from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { promisify } from 'node:util';
import { onTestFinished } from 'vitest';

function failure(code: string) {
  return Object.assign(new Error(`${code}: injected`), { code });
}

/** Returns the function that repairs the disk. */
function replace(replacements: (real: typeof fs) => object) {
  const real = { ...fs };
  const replaced = replacements(real);
  const install = (functions: object) => {
    Object.assign(fs, functions);
    syncBuiltinESMExports();
  };
  const repair = () => install(Object.fromEntries(Object.keys(replaced).map((name) => [name, real[name]])));
  install(replaced);
  onTestFinished(repair);
  return repair;
}

/** `allow` says how much of a write to a file goes through. For none, the disk is full. */
function limitWrites(allow: (length: number) => number) {
  return replace((real) => {
    const writeSync = (descriptor, bytes, offset = 0, length = bytes.length - offset, position = null) => {
      const isLimited = Buffer.isBuffer(bytes) && descriptor > 2 && real.fstatSync(descriptor).isFile();
      const allowed = isLimited ? allow(length) : length;
      if (allowed === 0 && length > 0) throw failure('ENOSPC');
      return real.writeSync(descriptor, bytes, offset, allowed, position);
    };
    const write = { [promisify.custom]: async (...args) => ({ bytesWritten: writeSync(...args) }) };
    return { writeSync, write: Object.assign(real.write.bind(real), write) };
  });
}

/** The disk takes `room` more bytes. */
export function fillDisk(room = 0) {
  let left = room;
  return limitWrites((length) => {
    const allowed = Math.min(length, left);
    left -= allowed;
    return allowed;
  });
}

export function shortenWrites(most: number) {
  return limitWrites((length) => Math.min(length, most));
}

export function failFsync() {
  return replace(() => ({
    fdatasync: (_, callback) => setImmediate(callback, failure('EIO')),
    fdatasyncSync() {
      throw failure('EIO');
    },
  }));
}

/** Files that are open can still be written. */
export function freezeFolder(folder: string) {
  return replace((real) => {
    const guarded =
      (name: string) =>
      (path, ...rest) => {
        if (String(path).startsWith(folder) && rest[0] !== 'r') throw failure('EROFS');
        return real[name](path, ...rest);
      };
    return { openSync: guarded('openSync'), renameSync: guarded('renameSync') };
  });
}

/** From now on, each fsync and rename, in order. */
export function recordSyncs() {
  const calls: string[] = [];
  replace((real) => {
    const recorded =
      (name: string, label: string) =>
      (...args) => {
        calls.push(label);
        return real[name](...args);
      };
    return {
      fdatasync: recorded('fdatasync', 'sync file'),
      fdatasyncSync: recorded('fdatasyncSync', 'sync file'),
      fsyncSync: recorded('fsyncSync', 'sync folder'),
      renameSync: recorded('renameSync', 'rename'),
    };
  });
  return calls;
}
