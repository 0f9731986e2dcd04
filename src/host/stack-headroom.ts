// A module's runaway recursion must overflow the stack in its own code. In the server's, it could leave a
// write half made, or a unit that never ends.

/** As arguments these take 64 KB of stack: enough for a command, and for V8 to compile one. */
const FILLER: readonly number[] = new Array(8192).fill(0);
const USES_BETWEEN_CHECKS = 32;

/**
 * Call it at each use of a context. The check takes microseconds, so a context that is used only a few times
 * has none, unless it is `isDeep` in other callbacks.
 */
export function checkHeadroom(uses: number, isDeep: boolean): void {
  if (isDeep || uses % USES_BETWEEN_CHECKS === 0) Reflect.apply(ignore, undefined, FILLER);
}

function ignore(): void {}
