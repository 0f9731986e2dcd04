import type { Machine } from '../vm/machine.ts';
import { library } from '../vm/native.ts';
import { LuaTable } from '../vm/table.ts';
import { baseFunctions } from './base.ts';
import { bitLibrary } from './bit.ts';
import { chunkFunctions } from './chunks.ts';
import { JsonLibrary } from './cjson.ts';
import { messagePackLibrary } from './cmsgpack.ts';
import { coroutineLibrary } from './coroutine.ts';
import { MathLibrary } from './math.ts';
import { stringLibrary } from './string.ts';
import { structLibrary } from './struct.ts';
import { tableLibrary } from './table.ts';

/** Every global that a script sees, apart from the server's own. */
export class StandardLibrary {
  readonly #math = new MathLibrary();
  readonly #json = new JsonLibrary();
  readonly #globals: LuaTable;

  constructor(machine: Machine) {
    const string = stringLibrary();
    machine.stringMetatable = LuaTable.of({ __index: string }).freeze();
    this.#globals = library(
      { ...baseFunctions(), ...chunkFunctions },
      {
        _VERSION: 'Lua 5.1',
        bit: bitLibrary(),
        cjson: this.#json.table,
        cmsgpack: messagePackLibrary(),
        coroutine: coroutineLibrary(),
        math: this.#math.table,
        os: library({ clock: processorSeconds }),
        string,
        struct: structLibrary(),
        table: tableLibrary(),
      },
    );
  }

  /** A new table of globals, which the caller completes. */
  newGlobals(): LuaTable {
    const globals = new LuaTable();
    for (const [name, value] of this.#globals.entries()) globals.set(name, value);
    globals.set('_G', globals);
    return globals;
  }

  /** Undoes the little that a script can change. */
  reset(): void {
    this.#math.reset();
    this.#json.reset();
  }
}

function processorSeconds(): number {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1e6;
}
