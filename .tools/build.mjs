// Builds dist/: one bundle an entry point, sharing their common code, and the type declarations.
import { execSync } from 'node:child_process';
import { rmSync } from 'node:fs';
import { build } from 'esbuild';

rmSync('dist', { recursive: true, force: true });
await build({
  entryPoints: {
    cli: 'src/cli/main.ts',
    index: 'src/server/index.ts',
    module: 'modules-api/index.ts',
    testing: 'src/testing/index.ts',
    'relay-process': 'src/net/busy/relay-process.ts',
    'worker-thread': 'src/host/worker-thread.ts',
  },
  outdir: 'dist',
  bundle: true,
  splitting: true,
  // Bundling turns each top-level `const` into a `var`, which V8 cannot fold. This inlines the constants.
  minifySyntax: true,
  format: 'esm',
  platform: 'node',
  target: 'node20',
  packages: 'external',
  sourcemap: 'linked',
  sourcesContent: false,
  logLevel: 'warning',
});
if (!process.argv.includes('--no-types')) execSync('npm exec --no -- tsc --noCheck', { stdio: 'inherit' });
