// npm run soak -- [faults] [endurance] [--scale 50] [--minutes 30]
import { spawnSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import '../support/seed.ts';
import { runEndurance } from './endurance.ts';

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { scale: { type: 'string', default: '50' }, minutes: { type: 'string', default: '30' } },
});

/** Runs the tests whose rounds grow with `SOAK`. */
function runFaults() {
  const files = readdirSync('test', { recursive: true, encoding: 'utf8' })
    .map((name) => join('test', name))
    .filter((path) => path.endsWith('.test.ts') && /\bSOAK\b/.test(readFileSync(path, 'utf8')));
  const options = ['--config', 'test/vitest.config.ts', '--maxWorkers', '1', '--reporter', 'verbose'];
  const { status } = spawnSync(
    process.execPath,
    ['node_modules/vitest/vitest.mjs', 'run', ...options, ...files],
    {
      stdio: 'inherit',
      env: { ...process.env, SOAK: values.scale },
    },
  );
  return status === 0;
}

const PARTS = new Map<string, () => boolean | Promise<boolean>>([
  ['faults', runFaults],
  ['endurance', () => runEndurance(Number(values.minutes))],
]);

if (
  !positionals.every((name) => PARTS.has(name)) ||
  !Object.values(values).every((value) => Number(value) > 0)
) {
  console.error('usage: npm run soak -- [faults] [endurance] [--scale 50] [--minutes 30]');
  process.exit(2);
}
for (const name of positionals.length > 0 ? positionals : PARTS.keys()) {
  const passed = await PARTS.get(name)();
  console.log(`${name}: ${passed ? 'passed' : 'FAILED'}`);
  if (!passed) process.exitCode = 1;
}
