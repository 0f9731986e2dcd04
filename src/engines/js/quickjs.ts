// One QuickJS context, driven through its C functions. quickjs-emscripten's handles cost about 8 µs a
// call and cut strings at a NUL, so this reads integers and strings straight from the memory instead.
//
// A value is two words: its payload, and then its tag. A string's payload points at a header whose second
// word is the length, with the top bit set for UTF-16; the characters follow the header.
import { type Bindings, type Pointer, WasmInstance } from './wasm.ts';

const TAG = {
  string: -7,
  integer: 0,
  null: 2,
  undefined: 3,
  exception: 6,
} as const;
const VALUE_SIZE = 8;
const STRING_HEADER_SIZE = 16;
const SCRATCH_SIZE = 4096;
/** Up to this length, a loop copies a string faster than Buffer's methods do. */
const SHORT_STRING = 24;
const DEFAULT_INTRINSICS = 0;
const EVAL_STRICT = 1 << 3;

/** A value inside QuickJS. Whoever gets one from a method owns it, and must `free` it or pass it on. */
export type Handle = Pointer;

/** Its arguments are borrowed, and its result is passed on. */
export type HostFunction = (args: Handle[]) => Handle;

/** The instance has run out of memory, and may be in any state. */
export class MemoryExhausted extends Error {}

export class QuickJs {
  readonly #wasm: WasmInstance;
  readonly #c: Bindings;
  readonly #runtime: Pointer;
  readonly #context: Pointer;
  readonly #scratch: Pointer;
  readonly #undefined: Handle;
  readonly #functions: HostFunction[] = [];

  /** `shouldStop` is asked every few thousand operations. If it says so, the code fails, past any `catch`. */
  constructor(memoryLimit: number, shouldStop: () => boolean) {
    this.#wasm = new WasmInstance(memoryLimit, {
      callFunction: (_unused, _context, _self, count, first, id) => {
        this.#assertMemory();
        const args: Handle[] = [];
        for (let index = 0; index < count; index++) args.push(first + index * VALUE_SIZE);
        return this.#functions[id - 1](args);
      },
      shouldInterrupt: () => {
        this.#assertMemory();
        return Number(shouldStop());
      },
    });
    this.#c = this.#wasm.bindings;
    this.#runtime = this.#c._QTS_NewRuntime();
    this.#context = this.#c._QTS_NewContext(this.#runtime, DEFAULT_INTRINSICS);
    this.#scratch = this.#c._malloc(SCRATCH_SIZE);
    this.#undefined = this.#c._QTS_GetUndefined();
    this.#c._QTS_RuntimeEnableInterruptHandler(this.#runtime);
  }

  get memoryUsage(): number {
    return this.#wasm.bytes.length;
  }

  setStackLimit(bytes: number): void {
    this.#c._QTS_RuntimeSetMaxStackSize(this.#runtime, bytes);
  }

  free(value: Handle): void {
    this.#c._QTS_FreeValuePointer(this.#context, value);
  }

  newConstant(value: boolean | null): Handle {
    const c = this.#c;
    const shared = value === null ? c._QTS_GetNull() : value ? c._QTS_GetTrue() : c._QTS_GetFalse();
    return this.#checked(c._QTS_DupValuePointer(this.#context, shared));
  }

  newNumber(value: number): Handle {
    return this.#checked(this.#c._QTS_NewFloat64(this.#context, value));
  }

  newString(text: string): Handle {
    if (this.#writeShortAscii(text))
      return this.#checked(this.#c._QTS_NewString(this.#context, this.#scratch));
    // A NUL or a lone surrogate cannot pass as UTF-8: it goes in as a stand-in, and is then overwritten.
    const handle = this.#withUtf8(text.replaceAll('\0', ' '), (utf8) =>
      this.#c._QTS_NewString(this.#context, utf8),
    );
    if (/[\0\p{Surrogate}]/u.test(text)) {
      const string = this.#wasm.words[handle >> 2];
      this.#wasm.bytes.write(text, string + STRING_HEADER_SIZE, this.#encodingOf(string));
    }
    return handle;
  }

  newArray<Item>(items: readonly Item[], convert: (item: Item) => Handle): Handle {
    const array = this.#checked(this.#c._QTS_NewArray(this.#context));
    for (let index = 0; index < items.length; index++) {
      const item = convert(items[index]);
      this.#c._QTS_SetProp(this.#context, array, this.#borrowInteger(index), item);
      this.free(item);
    }
    return array;
  }

  newFunction(name: string, implementation: HostFunction): Handle {
    const id = this.#functions.push(implementation);
    return this.#withUtf8(name, (utf8) => this.#c._QTS_NewFunction(this.#context, utf8, 0, 0, id));
  }

  get(object: Handle, key: string): Handle {
    const name = this.newString(key);
    const value = this.#checked(this.#c._QTS_GetProp(this.#context, object, name));
    this.free(name);
    return value;
  }

  /** A flat string, a 32-bit integer, or null for null and undefined. Anything else gives undefined. */
  read(value: Handle): string | number | null | undefined {
    const { words } = this.#wasm;
    const payload = words[value >> 2];
    const tag = words[(value >> 2) + 1];
    if (tag === TAG.string) return this.#readString(payload);
    if (tag === TAG.integer) return payload;
    return tag === TAG.null || tag === TAG.undefined ? null : undefined;
  }

  /** Runs code in strict mode. The result may be an exception. */
  evaluate(code: string, file: string): Handle {
    return this.#withUtf8(`${file}\0${code}`, (utf8) =>
      this.#c._QTS_Eval(this.#context, utf8 + file.length + 1, Buffer.byteLength(code), utf8, 0, EVAL_STRICT),
    );
  }

  /** The arguments are borrowed. The result may be an exception. */
  call(callee: Handle, args: readonly Handle[]): Handle {
    const { words } = this.#wasm;
    for (let index = 0; index < args.length; index++) words[(this.#scratch >> 2) + index] = args[index];
    return this.#checked(
      this.#c._QTS_Call(this.#context, callee, this.#undefined, args.length, this.#scratch),
    );
  }

  isException(value: Handle): boolean {
    return this.#wasm.words[(value >> 2) + 1] === TAG.exception;
  }

  /** Trades an exception for the value that was thrown. */
  catch(exception: Handle): Handle {
    const thrown = this.#checked(this.#c._QTS_ResolveException(this.#context, exception));
    this.free(exception);
    return thrown;
  }

  /** Trades a value for an exception, which a host function returns in order to throw it. */
  throw(value: Handle): Handle {
    const exception = this.#checked(this.#c._QTS_Throw(this.#context, value));
    this.free(value);
    return exception;
  }

  /** Runs one reaction to a promise, and tells whether there was one. */
  runJob(): boolean {
    if (!this.#c._QTS_IsJobPending(this.#runtime)) return false;
    this.free(this.#checked(this.#c._QTS_ExecutePendingJob(this.#runtime, 1, this.#scratch)));
    return true;
  }

  #assertMemory(): void {
    if (this.#wasm.isExhausted) throw new MemoryExhausted();
  }

  #checked(pointer: Pointer): Pointer {
    if (pointer === 0 || this.#wasm.isExhausted) throw new MemoryExhausted();
    return pointer;
  }

  /** A value that lasts until the scratch area is next used. */
  #borrowInteger(value: number): Handle {
    this.#wasm.words[this.#scratch >> 2] = value;
    this.#wasm.words[(this.#scratch >> 2) + 1] = TAG.integer;
    return this.#scratch;
  }

  #writeShortAscii(text: string): boolean {
    if (text.length > SHORT_STRING) return false;
    const { bytes } = this.#wasm;
    for (let at = 0; at < text.length; at++) {
      const code = text.charCodeAt(at);
      if (code === 0 || code > 0x7f) return false;
      bytes[this.#scratch + at] = code;
    }
    bytes[this.#scratch + text.length] = 0;
    return true;
  }

  #withUtf8(text: string, use: (utf8: Pointer) => Handle): Handle {
    const size = Buffer.byteLength(text);
    const block = this.#checked(this.#c._malloc(size + 1));
    this.#wasm.bytes.write(text, block, size);
    this.#wasm.bytes[block + size] = 0;
    const result = this.#checked(use(block));
    this.#c._free(block);
    return result;
  }

  #encodingOf(string: Pointer): 'utf16le' | 'latin1' {
    return this.#wasm.words[(string >> 2) + 1] < 0 ? 'utf16le' : 'latin1';
  }

  #readString(string: Pointer): string {
    const { bytes, words } = this.#wasm;
    const length = words[(string >> 2) + 1] & 0x7fffffff;
    const start = string + STRING_HEADER_SIZE;
    if (this.#encodingOf(string) === 'utf16le') return bytes.toString('utf16le', start, start + 2 * length);
    // V8 makes a rope of a longer sum, which the next reader would have to flatten.
    if (length > 12) return bytes.toString('latin1', start, start + length);
    let text = '';
    for (let at = start; at < start + length; at++) text += String.fromCharCode(bytes[at]);
    return text;
  }
}
