// The arguments of `server.register_function`.
import type { Arguments } from '../vm/native.ts';
import { LuaTable } from '../vm/table.ts';
import { asText, isFunction, type LuaFunction, type LuaValue } from '../vm/values.ts';
import { apiError } from './api.ts';

const NAME = 'server.register_function';

export interface Registration {
  name: string;
  callback: LuaFunction;
  description?: string;
  flags?: string[];
}

export function readRegistration(args: Arguments): Registration {
  if (args.count < 1 || args.count > 2) throw apiError(`wrong number of arguments to ${NAME}`);
  const first = args.value(1);
  if (args.count === 2)
    return {
      name: text(first, 'first argument'),
      callback: callback(args.value(2), 'second argument'),
    };
  if (first instanceof LuaTable) return readNamedArguments(first);
  throw apiError(
    `calling ${NAME} with a single argument is only applicable to Lua table (representing named arguments).`,
  );
}

function readNamedArguments(table: LuaTable): Registration {
  const given: Partial<Registration> = {};
  for (const [key, value] of table.entries()) {
    const field = asText(key)?.toLowerCase();
    if (field === undefined) throw apiError(`named argument key given to ${NAME} is not a string`);
    const role = `${field} argument given`;
    if (field === 'function_name') given.name = text(value, role);
    else if (field === 'description') given.description = text(value, role);
    else if (field === 'callback') given.callback = callback(value, role);
    else if (field === 'flags') given.flags = flags(value);
    else throw apiError(`unknown argument given to ${NAME}`);
  }
  if (given.name === undefined) throw apiError(`${NAME} must get a function name argument`);
  if (given.callback === undefined) throw apiError(`${NAME} must get a callback argument`);
  return { ...given, name: given.name, callback: given.callback };
}

function text(value: LuaValue, role: string): string {
  const result = asText(value);
  if (result === undefined) throw apiError(`${role} to ${NAME} must be a string`);
  return result;
}

function callback(value: LuaValue, role: string): LuaFunction {
  if (!isFunction(value)) throw apiError(`${role} to ${NAME} must be a function`);
  return value;
}

function flags(value: LuaValue): string[] {
  if (!(value instanceof LuaTable))
    throw apiError(`flags argument to ${NAME} must be a table representing function flags`);
  const names: string[] = [];
  for (let flag = value.get(1); flag !== null; flag = value.get(names.length + 1)) {
    if (typeof flag !== 'string') throw apiError('unknown flag given');
    names.push(flag.toLowerCase());
  }
  return names;
}
