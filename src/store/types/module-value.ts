// A value of a module's type: any JavaScript value, with the functions that its module gave for it.
import type { Int64 } from '../../resp/numbers.ts';
import type { BoxedValue } from '../boxes.ts';
import type { Entry } from '../entry.ts';
import type { ValueType, ValueView } from '../value-type.ts';

/** One item that a module saved: the kinds that the RDB format has for them. A string is latin1. */
export type ModuleField =
  | { readonly kind: 'signed' | 'unsigned'; readonly value: Int64 }
  | { readonly kind: 'double' | 'float'; readonly value: number }
  | { readonly kind: 'string'; readonly value: string };

/** A data type, as the store and persistence see it. `save`, `load` and `copy` throw if the module does. */
export interface ModuleType {
  /** Nine characters. */
  readonly name: string;
  readonly encodingVersion: number;
  save(value: unknown): ModuleField[];
  load(fields: readonly ModuleField[], encodingVersion: number): unknown;
  copy(value: unknown): unknown;
  measure(value: unknown): number;
  /** What DEBUG DIGEST mixes in for the value. */
  digest(value: unknown): ModuleField[];
  free(value: unknown): void;
  /** Data outside the keyspace, which a snapshot carries. */
  readonly aux?: {
    readonly when: 'before-keys' | 'after-keys';
    save(): ModuleField[];
    load(fields: readonly ModuleField[], encodingVersion: number): void;
  };
}

/** The types of the modules that are loaded, by name. */
export type ModuleTypes = ReadonlyMap<string, ModuleType>;

export class ModuleValue implements BoxedValue {
  /** A reload of the module changes both. */
  constructor(
    public type: ModuleType,
    public value: unknown,
  ) {}

  get bytes(): number {
    return this.type.measure(this.value);
  }

  copy(): ModuleValue {
    return new ModuleValue(this.type, this.type.copy(this.value));
  }

  dispose(): void {
    this.type.free(this.value);
  }
}

export class ModuleValueView implements ValueView {
  readonly encoding = 'raw';

  constructor(private readonly entry: Entry) {}

  get stored(): ModuleValue {
    const { boxed } = this.entry;
    if (boxed instanceof ModuleValue) return boxed;
    throw new Error("a module's key holds no value");
  }

  set stored(value: ModuleValue) {
    this.entry.box(value);
  }
}

export const moduleValueType: ValueType<ModuleValueView> = {
  name: 'module',
  open: (entry) => new ModuleValueView(entry),
};
