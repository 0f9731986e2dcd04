import type { DataType, DataTypeSpec, ValueReader, ValueWriter } from 'graftkv/module';
import { fail } from '../resp/errors.ts';
import { INT64_MAX, INT64_MIN, toInt64 } from '../resp/numbers.ts';
import type { ModuleField, ModuleType } from '../store/types/module-value.ts';
import type { Codec } from './codec.ts';
import { explain, isAsyncFunction, type ModuleInstance } from './instance.ts';

const MOST_ENCODING_VERSIONS = 1024;
/** What a value costs beyond its content, roughly: its objects on the heap. */
const VALUE_OVERHEAD = 64;

/**
 * A module's data type, as the store and persistence call it. Every failure of the module's code is logged.
 */
export class HostedType implements ModuleType, DataType<unknown> {
  readonly name: string;
  readonly encodingVersion: number;
  readonly aux: ModuleType['aux'];

  constructor(
    readonly module: ModuleInstance,
    private readonly spec: DataTypeSpec<unknown>,
  ) {
    const { name, encodingVersion, aux } = spec;
    if (!/^[\w-]{9}$/.test(name))
      throw new TypeError(`a type's name is nine letters, digits, _ or -, and '${name}' is not`);
    if (
      !Number.isInteger(encodingVersion) ||
      encodingVersion < 0 ||
      encodingVersion >= MOST_ENCODING_VERSIONS
    ) {
      throw new TypeError(
        `the encodingVersion of ${name} must be a whole number from 0 to ${MOST_ENCODING_VERSIONS - 1}`,
      );
    }
    if (typeof spec.save !== 'function' || typeof spec.load !== 'function')
      throw new TypeError(`the type ${name} needs save and load`);
    const { save, load, copy, digest, memoryUsage } = spec;
    const hooks = { save, load, copy, digest, memoryUsage, 'aux.save': aux?.save, 'aux.load': aux?.load };
    for (const [hook, callback] of Object.entries(hooks)) {
      if (isAsyncFunction(callback)) throw new TypeError(`${hook} of ${name} cannot be async`);
    }
    this.name = name;
    this.encodingVersion = encodingVersion;
    this.aux = aux && {
      when: aux.when ?? 'before-keys',
      save: () => this.write('aux.save', (out) => aux.save(out)),
      load: (fields, version) => this.read('aux.load', fields, (input) => aux.load(input, version)),
    };
  }

  save(value: unknown): ModuleField[] {
    return this.write('save', (out) => this.spec.save(value, out));
  }

  load(fields: readonly ModuleField[], encodingVersion: number): unknown {
    return this.read('load', fields, (input) => checkValue('load', this.spec.load(input, encodingVersion)));
  }

  copy(value: unknown): unknown {
    const { spec } = this;
    if (spec.copy === undefined) return this.load(this.save(value), this.encodingVersion);
    return this.attempt('copy', () => checkValue('copy', spec.copy?.(value)));
  }

  digest(value: unknown): ModuleField[] {
    const { spec } = this;
    return spec.digest ? this.write('digest', (out) => spec.digest?.(value, out)) : this.save(value);
  }

  measure(value: unknown): number {
    const { spec } = this;
    const bytes = this.module.guard(`measuring a value of ${this.name}`, () =>
      Number(spec.memoryUsage?.(value) ?? savedSize(spec, value)),
    );
    return (
      VALUE_OVERHEAD + (bytes !== undefined && bytes >= 0 && Number.isFinite(bytes) ? Math.ceil(bytes) : 0)
    );
  }

  free(value: unknown): void {
    this.module.guard(`free of ${this.name}`, () => this.spec.free?.(value));
  }

  private write(hook: string, save: (out: ValueWriter) => void): ModuleField[] {
    const fields: ModuleField[] = [];
    this.attempt(hook, () => save(writerTo(fields, this.module.codec)));
    return fields;
  }

  private read<Result>(
    hook: string,
    fields: readonly ModuleField[],
    load: (input: ValueReader) => Result,
  ): Result {
    const unread = fields.toReversed();
    return this.attempt(hook, () => {
      const result = load(readerOf(unread, this.module.codec));
      if (unread.length > 0)
        throw new Error(`it left ${unread.length} of the ${fields.length} saved items unread`);
      return result;
    });
  }

  private attempt<Result>(hook: string, work: () => Result): Result {
    const { module } = this;
    try {
      return work();
    } catch (error) {
      module.report(error, `${hook} of ${this.name}`);
      return fail(
        module.codec.encodeMessage(
          `ERR module ${module.name} failed in ${hook}: ${explain(error, module.source.bundle)}`,
        ),
      );
    }
  }
}

function checkValue(hook: string, value: unknown): unknown {
  if (value === undefined) throw new TypeError(`${hook} returned no value`);
  return value;
}

function writerTo(fields: ModuleField[], codec: Codec): ValueWriter {
  return {
    integer(n) {
      const value = BigInt(n);
      if (value < INT64_MIN || value >= 2n ** 64n) throw new RangeError(`${n} does not fit in 64 bits`);
      fields.push({ kind: value > INT64_MAX ? 'unsigned' : 'signed', value: toInt64(value) ?? value });
    },
    double: (n) => void fields.push({ kind: 'double', value: Number(n) }),
    string: (s) => void fields.push({ kind: 'string', value: codec.encode(s) }),
  };
}

/** `unread` holds the fields last first. */
function readerOf(unread: ModuleField[], codec: Codec): ValueReader {
  const take = (wanted: string, ...kinds: ModuleField['kind'][]): ModuleField['value'] => {
    const field = unread.pop();
    if (field !== undefined && kinds.includes(field.kind)) return field.value;
    const found = field === undefined ? 'ended' : `an item of kind ${field.kind}`;
    throw new Error(`it asked for ${wanted}, and the saved data has ${found}`);
  };
  return {
    integer() {
      const value = Number(take('an integer', 'signed', 'unsigned'));
      if (!Number.isSafeInteger(value))
        throw new RangeError('a saved integer is past 2^53; read it with bigint()');
      return value;
    },
    bigint: () => BigInt(take('an integer', 'signed', 'unsigned')),
    double: () => Number(take('a double', 'double', 'float')),
    string: () => codec.decode(String(take('a string', 'string'))),
    bytes: () => Buffer.from(String(take('a string', 'string')), 'latin1'),
  };
}

/** Counts what `save` writes, without converting or keeping it. */
function savedSize(spec: DataTypeSpec<unknown>, value: unknown): number {
  let size = 0;
  const addWord = (): void => {
    size += 8;
  };
  spec.save(value, {
    integer: addWord,
    double: addWord,
    string(s) {
      size += 8 + (typeof s === 'string' || s instanceof Uint8Array ? s.length : 0);
    },
  });
  return size;
}
