// What modules save, in Redis's layout: a 64-bit ID for the type, and then fields that each say their kind.
import { messageOf } from '../../resp/errors.ts';
import { toInt64 } from '../../resp/numbers.ts';
import {
  type ModuleField,
  type ModuleType,
  type ModuleTypes,
  ModuleValue,
} from '../../store/types/module-value.ts';
import { FormatError, malformed, Opcode } from './format.ts';
import type { RdbReader } from './reader.ts';
import type { RdbWriter } from './writer.ts';

/** An ID is nine of these characters, at six bits each, and ten bits of encoding version. */
const NAME_CHARACTERS = 'ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_';
const NAME_LENGTH = 9;
const VERSION_BITS = 10;
const FIELD_CODES = { end: 0, signed: 1, unsigned: 2, float: 3, double: 4, string: 5 } as const;
const AUX_MOMENTS = { 'before-keys': 1, 'after-keys': 2 } as const;

/** The bytes may well be sound: it is a module that is missing, or that cannot read them. */
export class ModuleDataError extends FormatError {}

export function writeModuleValue(writer: RdbWriter, { type, value }: ModuleValue): void {
  const fields = save(type, () => type.save(value));
  writer.length(idOf(type));
  writeFields(writer, fields);
}

export function readModuleValue(reader: RdbReader, types: ModuleTypes): ModuleValue {
  const { type, encodingVersion } = readModuleType(reader, types);
  const fields = readFields(reader);
  return load(type, () => new ModuleValue(type, type.load(fields, encodingVersion)));
}

/** Writes the type's aux data, if it has any for that moment. Returns whether it had. */
export function writeModuleAux(writer: RdbWriter, type: ModuleType, when: keyof typeof AUX_MOMENTS): boolean {
  const { aux } = type;
  const fields = aux?.when === when ? save(type, () => aux.save()) : [];
  // With nothing saved, the file stays readable without the module.
  if (fields.length === 0) return false;
  writer.byte(Opcode.moduleAux);
  writer.length(idOf(type));
  writeFields(writer, [{ kind: 'unsigned', value: AUX_MOMENTS[when] }, ...fields]);
  return true;
}

export function readModuleAux(reader: RdbReader, types: ModuleTypes): void {
  const { type, encodingVersion } = readModuleType(reader, types);
  const [_moment, ...fields] = readFields(reader);
  const aux = type.aux ?? refuse(`it has aux data for the module type ${type.name}, which now takes none`);
  load(type, () => aux.load(fields, encodingVersion));
}

/** Reads an ID, and finds the loaded type that can read what follows it. */
export function readModuleType(
  reader: RdbReader,
  types: ModuleTypes,
): { type: ModuleType; encodingVersion: number } {
  const id = reader.unsigned();
  const encodingVersion = Number(BigInt.asUintN(VERSION_BITS, id));
  let name = '';
  for (let rest = id >> BigInt(VERSION_BITS); name.length < NAME_LENGTH; rest >>= 6n) {
    name = NAME_CHARACTERS[Number(rest & 63n)] + name;
  }
  const type = types.get(name) ?? refuse(`it needs the module type ${name}; load the module that has it`);
  if (encodingVersion <= type.encodingVersion) return { type, encodingVersion };
  return refuse(
    `it has the module type ${name} in encoding version ${encodingVersion}, and the loaded module reads up to ${type.encodingVersion}; upgrade the module`,
  );
}

function idOf({ name, encodingVersion }: ModuleType): bigint {
  let id = 0n;
  for (const character of name) id = (id << 6n) | BigInt(NAME_CHARACTERS.indexOf(character));
  return (id << BigInt(VERSION_BITS)) | BigInt(encodingVersion);
}

function save(type: ModuleType, work: () => ModuleField[]): ModuleField[] {
  try {
    return work();
  } catch (cause) {
    throw new Error(`the module type ${type.name} failed to save: ${messageOf(cause)}`, { cause });
  }
}

function load<Result>(type: ModuleType, work: () => Result): Result {
  try {
    return work();
  } catch (error) {
    return refuse(`the module type ${type.name} failed to load: ${messageOf(error)}`);
  }
}

function refuse(cause: string): never {
  throw new ModuleDataError(cause);
}

function writeFields(writer: RdbWriter, fields: readonly ModuleField[]): void {
  for (const { kind, value } of fields) {
    writer.length(FIELD_CODES[kind]);
    if (kind === 'string') writer.text(value);
    else if (kind === 'double') writer.double(value);
    else if (kind === 'float') writer.float(value);
    else writer.length(value);
  }
  writer.length(FIELD_CODES.end);
}

function readFields(reader: RdbReader): ModuleField[] {
  const fields: ModuleField[] = [];
  for (let code = reader.length(); code !== FIELD_CODES.end; code = reader.length()) {
    fields.push(readField(reader, code));
  }
  return fields;
}

function readField(reader: RdbReader, code: number): ModuleField {
  switch (code) {
    case FIELD_CODES.signed:
      return { kind: 'signed', value: reader.signed() };
    case FIELD_CODES.unsigned: {
      const value = reader.unsigned();
      return { kind: 'unsigned', value: toInt64(value) ?? value };
    }
    case FIELD_CODES.float:
      return { kind: 'float', value: reader.float() };
    case FIELD_CODES.double:
      return { kind: 'double', value: reader.double() };
    case FIELD_CODES.string:
      return { kind: 'string', value: reader.text() };
    default:
      return malformed(`a module's field is of the unknown kind ${code}`);
  }
}
