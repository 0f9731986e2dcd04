import { type ExactReply, ReplyError, reply, type ScriptContext } from 'graftkv/module';
import { LOG_LEVELS, REPLICATION, VERSIONS } from '../script-api.ts';
import { lockdown } from './guest/lockdown.ts';
import { type Description, type FunctionDetails, type Guest, prelude, SERVICES } from './guest/prelude.ts';
import { type Handle, QuickJs } from './quickjs.ts';
import { type Services, unpack } from './services.ts';

type Supervisor = Pick<ScriptContext, 'checkpoint'>;

/** To QuickJS a command is one operation however long it takes, so a loop of them needs its own checks. */
const CALLS_BETWEEN_CHECKS = 16;

/** The code threw, or was stopped. The sandbox is sound, which it is not after any other error. */
export class ScriptError extends Error {
  readonly description: Description;

  constructor(description: Description) {
    super(description.message);
    this.description = description;
  }
}

/** A QuickJS instance with the script globals in place, and the conversions across its border. */
export class Sandbox {
  readonly memoryLimit: number;
  readonly quickjs: QuickJs;
  readonly #guest: Record<keyof Guest, Handle>;
  #supervisor: Supervisor | undefined;
  /** Why the running code is being stopped. */
  #stop: ReplyError | undefined;
  #calls = 0;

  constructor(memoryLimit: number, services: Services) {
    this.memoryLimit = memoryLimit;
    const quickjs = new QuickJs(memoryLimit, () => this.#shouldStop());
    this.quickjs = quickjs;
    const functions = quickjs.newArray(SERVICES, (name) =>
      quickjs.newFunction(name, (args) => this.#serve(services[name], args, name !== 'pcall')),
    );
    const constants = quickjs.newString(JSON.stringify({ ...LOG_LEVELS, ...REPLICATION, ...VERSIONS }));
    const guest = quickjs.call(quickjs.evaluate(`(${prelude})`, 'prelude'), [functions, constants]);
    if (quickjs.isException(guest) || quickjs.isException(quickjs.evaluate(`(${lockdown})()`, 'prelude')))
      throw new Error('the script globals could not be set up');
    const member = (name: keyof Guest): Handle => quickjs.get(guest, name);
    this.#guest = {
      packReply: member('packReply'),
      packArgument: member('packArgument'),
      describe: member('describe'),
      load: member('load'),
      abandonLoad: member('abandonLoad'),
      newError: member('newError'),
      newBigInt: member('newBigInt'),
      newMap: member('newMap'),
      newSet: member('newSet'),
    };
  }

  /** Names who decides whether the code that runs next may go on. */
  supervise(supervisor: Supervisor | undefined): void {
    this.#supervisor = supervisor;
    this.#stop = undefined;
    this.#calls = 0;
  }

  /** Compiles a function's body. Its first line is line 1 of `file`. */
  compile(parameters: string, body: string, file: string): Handle {
    return this.#settle(this.quickjs.evaluate(`(function (${parameters}) {${body}\n})`, file));
  }

  /** Runs a library's compiled code, which it frees, and returns the functions that it registers. */
  load(library: Handle): (FunctionDetails & { callback: Handle })[] {
    const { quickjs } = this;
    const result = this.#callGuest('load', library);
    if (quickjs.isException(result)) {
      const thrown = quickjs.catch(result);
      quickjs.free(quickjs.call(this.#guest.abandonLoad, []));
      throw this.#failure(thrown);
    }
    const callbacks = this.#settle(result);
    const details = this.#takeJson<FunctionDetails[]>(quickjs.get(callbacks, ''));
    const functions = details.map((detail) => ({
      ...detail,
      callback: quickjs.get(callbacks, detail.name),
    }));
    quickjs.free(callbacks);
    return functions;
  }

  run(code: Handle, keys: string[], args: string[]): ExactReply {
    const { quickjs } = this;
    const lists = [quickjs.newArray(keys, this.#newString), quickjs.newArray(args, this.#newString)];
    const called = quickjs.call(code, lists);
    for (const list of lists) quickjs.free(list);
    const result = this.#settle(called);
    const simple = quickjs.read(result);
    if (simple === undefined)
      return unpack(this.#takeJson(this.#settle(this.#callGuest('packReply', result))));
    quickjs.free(result);
    return unpack(simple);
  }

  readonly #newString = (text: string): Handle => this.quickjs.newString(text);

  /** Lets promises that the code made run to their end, and turns an exception into a `ScriptError`. */
  #settle(result: Handle): Handle {
    const { quickjs } = this;
    if (quickjs.isException(result)) throw this.#failure(quickjs.catch(result));
    while (quickjs.runJob()) this.#checkpoint();
    // A promise has swallowed the order to stop.
    if (this.#stop) throw this.#stop;
    return result;
  }

  #failure(thrown: Handle): ScriptError {
    const { quickjs } = this;
    const described = this.#callGuest('describe', thrown);
    let description: Description = {
      message: 'the script threw a value that cannot be shown',
      stack: '',
    };
    if (quickjs.isException(described)) quickjs.free(quickjs.catch(described));
    else description = this.#takeJson(described);
    while (quickjs.runJob()) this.#checkpoint();
    if (this.#stop) description.reply = `${this.#stop.code} ${this.#stop.message}`;
    return new ScriptError(description);
  }

  /** The first answer stops the code in good order. If it goes on even so, the throw abandons the instance. */
  #shouldStop(): boolean {
    if (this.#stop) throw this.#stop;
    try {
      this.#supervisor?.checkpoint();
    } catch (error) {
      if (!(error instanceof ReplyError)) throw error;
      this.#stop = error;
    }
    return this.#stop !== undefined;
  }

  #checkpoint(): void {
    if (this.#stop) throw this.#stop;
    this.#supervisor?.checkpoint();
  }

  #serve(service: Services['call'], args: Handle[], raises: boolean): Handle {
    const { quickjs } = this;
    if (++this.#calls % CALLS_BETWEEN_CHECKS === 0 || this.#stop) this.#checkpoint();
    const texts: string[] = [];
    for (const arg of args) {
      const simple = quickjs.read(arg);
      if (simple !== undefined && simple !== null) texts.push(String(simple));
      else {
        const packed = quickjs.call(this.#guest.packArgument, [arg]);
        if (quickjs.isException(packed)) return packed;
        const text = unpack(this.#takeJson(packed));
        if (text.type === 'bulk') texts.push(text.value);
      }
    }
    const answer = texts.length === args.length ? attempt(service, texts) : BAD_ARGUMENTS;
    const value = this.#toGuest(answer);
    return raises && answer.type === 'error' && !quickjs.isException(value) ? quickjs.throw(value) : value;
  }

  #toGuest(value: ExactReply): Handle {
    const { quickjs } = this;
    switch (value.type) {
      case 'bulk':
      case 'status':
      case 'verbatim':
        return quickjs.newString(value.value);
      case 'integer':
      case 'double':
        if (typeof value.value === 'number') return quickjs.newNumber(value.value);
        return this.#callGuest('newBigInt', quickjs.newString(String(value.value)));
      case 'big-number':
        return this.#callGuest('newBigInt', quickjs.newString(String(value.value)));
      case 'boolean':
      case 'null':
      case 'null-array':
        return quickjs.newConstant(value.value);
      case 'error':
        return this.#callGuest('newError', quickjs.newString(value.value));
      case 'array':
        return quickjs.newArray(value.value, (item) => this.#itemToGuest(item));
      case 'set':
        return this.#callGuest('newSet', this.#toGuest(reply.array(value.value)));
      case 'map':
        return this.#callGuest('newMap', this.#toGuest(reply.array(value.value.map(reply.array))));
    }
  }

  /** An exception, which comes only at the stack limit or with a kill, must not be stored as a value. */
  #itemToGuest(item: ExactReply): Handle {
    const value = this.#toGuest(item);
    if (this.quickjs.isException(value)) throw this.#stop ?? new RangeError('stack overflow');
    return value;
  }

  /** Frees the argument. The result may be an exception. */
  #callGuest(name: keyof Guest, argument: Handle): Handle {
    const result = this.quickjs.call(this.#guest[name], [argument]);
    this.quickjs.free(argument);
    return result;
  }

  #takeJson<Shape>(json: Handle): Shape {
    const text = this.quickjs.read(json);
    this.quickjs.free(json);
    return JSON.parse(String(text));
  }
}

const BAD_ARGUMENTS = reply.error('ERR Command arguments must be strings, numbers, bigints or Uint8Arrays');

function attempt(service: Services['call'], args: string[]): ExactReply {
  try {
    return service(args);
  } catch (error) {
    if (error instanceof ReplyError) return reply.error(`${error.code} ${error.message}`);
    throw error;
  }
}
