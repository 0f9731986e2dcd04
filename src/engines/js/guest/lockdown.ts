/**
 * Freezes the global object and all that it leads to, so that no script can leave anything for the next.
 * It runs inside QuickJS, from its source text, so it may refer to nothing outside itself.
 */
export function lockdown(): void {
  // A frozen prototype forbids assigning its properties even on the objects that inherit them, as in
  // `error.name = 'Mine'` or `counts[word] = 1` for the word "constructor". A setter allows that again.
  function allowOverriding(prototype: object): void {
    for (const key of Reflect.ownKeys(prototype)) {
      const { value, writable, configurable } = Object.getOwnPropertyDescriptor(prototype, key) ?? {};
      if (!writable || !configurable) continue;
      shared.add(value);
      Object.defineProperty(prototype, key, {
        get: () => value,
        set(replacement: unknown) {
          const own = {
            value: replacement,
            writable: true,
            enumerable: true,
            configurable: true,
          };
          Object.defineProperty(this, key, own);
        },
      });
    }
  }

  // Its callbacks would run in a later script, with the rights of that script's flags and caller.
  Reflect.deleteProperty(globalThis, 'FinalizationRegistry');

  // No property leads to the prototypes of these.
  const iterator = Reflect.get(globalThis, 'Iterator');
  const shared = new Set<unknown>([
    globalThis,
    [].values(),
    ''[Symbol.iterator](),
    ''.matchAll(/./g),
    new Map().values(),
    new Set().values(),
    iterator?.from({ next: () => ({}) }),
    iterator?.from([]).drop(0),
    iterator?.concat?.(),
    function* (): Generator {},
    async (): Promise<void> => {},
    async function* (): AsyncGenerator {},
  ]);

  const errors = [
    Error,
    EvalError,
    RangeError,
    ReferenceError,
    SyntaxError,
    TypeError,
    URIError,
    AggregateError,
  ];
  for (const type of [Object, Function, ...errors]) allowOverriding(type.prototype);

  for (const value of shared) {
    if ((typeof value !== 'object' && typeof value !== 'function') || value === null) continue;
    Object.freeze(value);
    shared.add(Object.getPrototypeOf(value));
    for (const key of Reflect.ownKeys(value)) {
      const property = Object.getOwnPropertyDescriptor(value, key);
      shared.add(property?.value).add(property?.get).add(property?.set);
    }
  }
}
