import { expect } from 'vitest';
import { test } from '../support/server.ts';
import { commandReference, configReference } from './reference.ts';

test('docs/commands.md is current (`npm run docs` rewrites it)', async ({ server }) => {
  await expect(commandReference(server.parts.core.table.all())).toMatchFileSnapshot('../../docs/commands.md');
});

test('docs/configuration.md is current (`npm run docs` rewrites it)', async () => {
  await expect(configReference()).toMatchFileSnapshot('../../docs/configuration.md');
});
