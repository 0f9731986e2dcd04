// Instantiates quickjs-emscripten's build of QuickJS, synchronously, in a memory of bounded size.
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';

const PACKAGE = '@jitl/quickjs-wasmfile-release-sync';
const PAGE = 65536;
/** What the build asks for at the start, its 5 MB stack included. */
export const INITIAL_MEMORY = 256 * PAGE;

/** An address in the instance's memory. */
export type Pointer = number;

/** The C functions that we use. package.json pins the exact version, since they are no public API. */
export interface Bindings {
  _malloc(size: number): Pointer;
  _free(block: Pointer): void;
  _QTS_NewRuntime(): Pointer;
  _QTS_NewContext(runtime: Pointer, intrinsics: number): Pointer;
  _QTS_RuntimeSetMaxStackSize(runtime: Pointer, bytes: number): void;
  _QTS_RuntimeEnableInterruptHandler(runtime: Pointer): void;
  _QTS_IsJobPending(runtime: Pointer): number;
  _QTS_ExecutePendingJob(runtime: Pointer, most: number, lastContext: Pointer): Pointer;
  _QTS_GetUndefined(): Pointer;
  _QTS_GetNull(): Pointer;
  _QTS_GetTrue(): Pointer;
  _QTS_GetFalse(): Pointer;
  _QTS_DupValuePointer(context: Pointer, value: Pointer): Pointer;
  _QTS_FreeValuePointer(context: Pointer, value: Pointer): void;
  _QTS_NewFloat64(context: Pointer, value: number): Pointer;
  _QTS_NewString(context: Pointer, utf8: Pointer): Pointer;
  _QTS_NewArray(context: Pointer): Pointer;
  _QTS_NewFunction(
    context: Pointer,
    name: Pointer,
    length: number,
    isConstructor: number,
    id: number,
  ): Pointer;
  _QTS_GetProp(context: Pointer, object: Pointer, key: Pointer): Pointer;
  _QTS_SetProp(context: Pointer, object: Pointer, key: Pointer, value: Pointer): void;
  _QTS_Call(context: Pointer, callee: Pointer, self: Pointer, count: number, args: Pointer): Pointer;
  _QTS_Eval(
    context: Pointer,
    code: Pointer,
    length: number,
    file: Pointer,
    detect: number,
    flags: number,
  ): Pointer;
  _QTS_Throw(context: Pointer, error: Pointer): Pointer;
  _QTS_ResolveException(context: Pointer, exception: Pointer): Pointer;
}

/** What QuickJS calls back. */
export interface Callbacks {
  callFunction(
    unused: undefined,
    context: Pointer,
    self: Pointer,
    count: number,
    args: Pointer,
    id: number,
  ): Pointer;
  shouldInterrupt(): number;
}

interface Memory {
  readonly buffer: ArrayBuffer;
  grow(pages: number): number;
}

type Exports = Record<string, () => void>;

// Node has this global, and TypeScript declares it only along with the DOM.
declare const WebAssembly: {
  Module: new (bytes: Uint8Array) => object;
  Instance: new (module: object, imports: object) => { exports: Exports };
  Memory: new (size: { initial: number; maximum: number }) => Memory;
};

// Code alone, like any imported package: all of a server's state is in its instance.
let compiled: object | undefined;

export class WasmInstance {
  readonly bindings: Bindings;
  /** The memory, by bytes and by words. Both are replaced when it grows. */
  bytes: Buffer;
  words: Int32Array;
  /** Whether the last request for more memory was refused. */
  isExhausted = false;

  constructor(memoryLimit: number, callbacks: Callbacks) {
    const memory = new WebAssembly.Memory({
      initial: INITIAL_MEMORY / PAGE,
      maximum: Math.floor(memoryLimit / PAGE),
    });
    this.bytes = Buffer.from(memory.buffer);
    this.words = new Int32Array(memory.buffer);
    const grow = memory.grow.bind(memory);
    memory.grow = (pages: number): number => {
      this.isExhausted = true;
      const previous = grow(pages);
      this.isExhausted = false;
      this.bytes = Buffer.from(memory.buffer);
      this.words = new Int32Array(memory.buffer);
      return previous;
    };
    this.bindings = instantiate(memory, callbacks);
  }
}

/**
 * Emscripten's loader is async, but it puts the bindings on its argument before its first `await`. All
 * that it does afterwards is to run the C constructors, the first export, so we run those now instead.
 */
function instantiate(wasmMemory: Memory, callbacks: Callbacks): Bindings {
  const require = createRequire(import.meta.url);
  const module = compiled ?? new WebAssembly.Module(readFileSync(require.resolve(`${PACKAGE}/wasm`)));
  compiled = module;
  const bindings = {
    wasmMemory,
    callbacks: { ...callbacks, freeHostRef(): void {} },
    // An abort throws as well, and is reported from there.
    printErr(): void {},
    instantiateWasm(imports: object, adopt: (instance: { exports: Exports }) => void): void {
      const { exports } = new WebAssembly.Instance(module, imports);
      const [constructors] = Object.keys(exports);
      adopt({ exports: { ...exports, [constructors]: () => {} } });
      exports[constructors]();
    },
  };
  require(`${PACKAGE}/emscripten-module`)(bindings).catch(() => {});
  if (!('_malloc' in bindings)) throw new Error('QuickJS could not be started');
  // The loader has just added them.
  return bindings as unknown as Bindings;
}
