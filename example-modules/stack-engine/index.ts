// A scripting engine for a small stack language, in the manner of Forth:
//   EVAL "#!stack\n$1 $2 INCRBY/2 10 *" 1 counter 5
import {
  defineModule,
  type LibraryFunction,
  ReplyError,
  type Runnable,
  type ScriptContext,
  type Value,
} from 'graftkv/module';

const DEEPEST_STACK = 10_000;

/** One run of a program. */
class Machine {
  readonly script: ScriptContext;
  readonly inputs: string[];
  readonly stack: Value[] = [];

  constructor(script: ScriptContext, inputs: string[]) {
    this.script = script;
    this.inputs = inputs;
  }

  push(...values: Value[]): void {
    if (this.stack.push(...values) > DEEPEST_STACK) throw new ReplyError('the stack is full');
  }

  take(count: number): Value[] {
    if (this.stack.length < count) throw new ReplyError('the stack is empty');
    return this.stack.splice(this.stack.length - count);
  }

  run(steps: Step[]): void {
    // Lets other clients get -BUSY, and throws after SCRIPT KILL.
    this.script.checkpoint();
    for (const step of steps) step(this);
  }
}

type Step = (machine: Machine) => void;

function arithmetic(operate: (left: number, right: number) => number): Step {
  return (machine) => {
    const [left, right] = machine.take(2).map(Number);
    if (Number.isNaN(left + right)) throw new ReplyError('arithmetic needs two numbers');
    machine.push(operate(left, right));
  };
}

const WORDS = new Map<string, Step>([
  ['+', arithmetic((left, right) => left + right)],
  ['-', arithmetic((left, right) => left - right)],
  ['*', arithmetic((left, right) => left * right)],
  ['<', arithmetic((left, right) => Number(left < right))],
  ['dup', (machine) => machine.push(...machine.take(1).flatMap((top) => [top, top]))],
  ['drop', (machine) => machine.take(1)],
  ['swap', (machine) => machine.push(...machine.take(2).reverse())],
]);

interface Token {
  text: string;
  line: number;
}

function tokenize(code: string): Token[] {
  return code
    .split('\n')
    .flatMap((line, index) => (line.match(/\S+/g) ?? []).map((text) => ({ text, line: index + 1 })));
}

/** Compiles tokens up to `closer`, or to the end. What it throws reaches the client as a compile error. */
function compileBlock(tokens: Iterator<Token>, closer?: string): Step[] {
  const steps: Step[] = [];
  for (let next = tokens.next(); !next.done; next = tokens.next()) {
    if (next.value.text === closer) return steps;
    steps.push(compileWord(next.value, tokens));
  }
  if (closer) throw new Error(`'${closer}' is missing at the end`);
  return steps;
}

function compileWord({ text, line }: Token, tokens: Iterator<Token>): Step {
  if (text === 'if' || text === 'while') {
    const body = compileBlock(tokens, 'end');
    return (machine) => {
      while (Number(machine.take(1)[0]) !== 0) {
        machine.run(body);
        if (text === 'if') break;
      }
    };
  }
  if (/^-?\d+$/.test(text)) return (machine) => machine.push(Number(text));
  if (text.startsWith("'")) return (machine) => machine.push(text.slice(1));
  if (/^\$\d+$/.test(text))
    return (machine) => machine.push(machine.inputs[Number(text.slice(1)) - 1] ?? null);
  const [, command, count] = /^([A-Z.]+)\/(\d+)$/.exec(text) ?? [];
  // The server applies the script's flags, the caller's ACL and replication to each call.
  if (command)
    return (machine) =>
      machine.push(machine.script.call(command, ...machine.take(Number(count)).map(String)));
  const word = WORDS.get(text);
  if (!word) throw new Error(`line ${line}: unknown word '${text}'`);
  return word;
}

function runnable(steps: Step[]): Runnable {
  return {
    run(script, keys, args) {
      const machine = new Machine(script, [...keys, ...args]);
      machine.run(steps);
      return machine.stack.pop() ?? null;
    },
  };
}

/** A library is a series of `name: words ;`. */
function compileLibrary(code: string): LibraryFunction[] {
  const tokens = tokenize(code).values();
  return Array.from(tokens, ({ text, line }) => {
    if (!text.endsWith(':')) throw new Error(`line ${line}: expected 'name:' but found '${text}'`);
    return { name: text.slice(0, -1), ...runnable(compileBlock(tokens, ';')) };
  });
}

export default defineModule({
  name: 'stack',
  version: 1,
  onLoad(host) {
    host.engine({
      name: 'stack',
      compileScript: (code) => runnable(compileBlock(tokenize(code).values())),
      compileLibrary,
    });
  },
});
