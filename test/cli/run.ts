import { GRAFTKV, Running } from '../support/processes.ts';

/** Runs the built command to its end. */
export async function run(args: (string | number)[], cwd?: string, input = '') {
  const program = new Running(process.execPath, [GRAFTKV, ...args], { cwd });
  program.child.stdin.end(input);
  return { code: await program.exited, output: program.output };
}
