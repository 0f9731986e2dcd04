import type { Host } from 'graftkv/module';
import type { ScriptCalls } from '../../script-api.ts';
import type { StandardLibrary } from '../library/index.ts';
import { LibraryError } from '../vm/errors.ts';
import { type Arguments, library, NOTHING } from '../vm/native.ts';
import { LuaTable } from '../vm/table.ts';
import { asText, type LuaValue } from '../vm/values.ts';
import {
  apiError,
  EVAL_FUNCTIONS,
  LOADING_CONSTANTS,
  logFunction,
  RUNNING_CONSTANTS,
  serverFunctions,
} from './api.ts';
import { type Registration, readRegistration } from './registration.ts';

/** The globals of scripts and of libraries. All are read-only, and reading one that is missing is an error. */
export class Environments {
  readonly ofScripts: LuaTable;
  /** Empty: its `__index` leads to the globals of loading or to those of running, as the case is. */
  readonly ofLibraries = new LuaTable();
  readonly #whileLoading: LuaTable;
  readonly #whileRunning: LuaTable;
  #registrations: Registration[] | undefined;

  constructor(standard: StandardLibrary, calls: ScriptCalls, log: Host['log']) {
    const running = serverFunctions(calls, log);
    const loading = {
      log: logFunction(log),
      register_function: (args: Arguments) => this.#register(args),
    };
    this.ofScripts = seal(
      standard.newGlobals(),
      library({ ...running, ...EVAL_FUNCTIONS }, RUNNING_CONSTANTS),
    );
    this.#whileRunning = inheriting(seal(standard.newGlobals(), library(running, RUNNING_CONSTANTS)));
    this.#whileLoading = inheriting(seal(new LuaTable(), strict(library(loading, LOADING_CONSTANTS))));
    this.ofLibraries.freeze().metatable = this.#whileRunning;
  }

  /** Sets KEYS and ARGV. */
  setArguments(keys: LuaValue, args: LuaValue): void {
    const globals = this.ofScripts;
    globals.readOnly = false;
    globals.set('KEYS', keys);
    globals.set('ARGV', args);
    globals.readOnly = true;
  }

  /** Runs a library's code, and returns what it registers. */
  collectRegistrations(runLibrary: () => void): Registration[] {
    const registrations: Registration[] = [];
    this.#registrations = registrations;
    this.ofLibraries.metatable = this.#whileLoading;
    try {
      runLibrary();
      return registrations;
    } finally {
      this.#registrations = undefined;
      this.ofLibraries.metatable = this.#whileRunning;
    }
  }

  #register(args: Arguments): LuaValue[] {
    if (!this.#registrations)
      throw apiError('server.register_function can only be called on FUNCTION LOAD command');
    this.#registrations.push(readRegistration(args));
    return NOTHING;
  }
}

function seal(globals: LuaTable, server: LuaTable): LuaTable {
  globals.set('server', server);
  globals.set('redis', server);
  return strict(globals).freeze();
}

function strict(table: LuaTable): LuaTable {
  table.metatable = library({ __index: refuseMissingName });
  return table;
}

function inheriting(parent: LuaTable): LuaTable {
  return LuaTable.of({ __index: parent }).freeze();
}

function refuseMissingName(args: Arguments): never {
  const name = asText(args.value(2));
  if (name === undefined)
    throw new LibraryError('Second argument to luaProtectedTableError must be a string or number');
  throw new LibraryError(`Script attempted to access nonexistent global variable '${name}'`);
}
