// What native code throws to raise a Lua error. Whoever catches it still finds the Lua stack as it was,
// and adds the position then. None extends Error: scripts use errors for control flow, and a JavaScript
// stack trace would cost more than the rest of the `pcall`.
import type { LuaValue } from './values.ts';

/** Any value, raised as it is. */
export class Raised {
  readonly value: LuaValue;

  constructor(value: LuaValue) {
    this.value = value;
  }
}

/** A message that takes the position of the code `level` calls up the stack. */
export class PositionedError {
  readonly message: string;
  readonly level: number;

  constructor(message: string, level: number) {
    this.message = message;
    this.level = level;
  }
}

/** An error of the language itself, at the running instruction. */
export class RuntimeError extends PositionedError {
  constructor(message: string) {
    super(message, 0);
  }
}

/** An error of a library function, at its caller. */
export class LibraryError extends PositionedError {
  constructor(message: string) {
    super(message, 1);
  }
}

/** "bad argument #1 to 'name' (problem)". Positions count from 1. */
export class ArgumentError {
  readonly position: number;
  readonly problem: string;

  constructor(position: number, problem: string) {
    this.position = position;
    this.problem = problem;
  }
}
