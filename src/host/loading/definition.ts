import { API_VERSION, type ModuleDefinition } from 'graftkv/module';
import { lazySchema } from '../schemas.ts';

const validate = lazySchema(
  {
    type: 'object',
    required: ['name', 'version', 'onLoad'],
    properties: {
      name: { type: 'string', pattern: '^[\\w-]{1,64}$' },
      version: { type: 'integer', minimum: 0 },
      apiVersion: { type: 'integer', minimum: 1 },
      strings: { enum: ['text', 'binary'] },
      onLoad: true,
      onUnload: true,
    },
    additionalProperties: false,
  },
  'the definition',
);

/** Throws unless `value` is a module that this server can run. */
export function checkDefinition(value: unknown): asserts value is ModuleDefinition {
  if (typeof value !== 'object' || value === null) {
    throw new Error('it exports no module; write `export default defineModule({ name, version, onLoad })`');
  }
  // Before the schema: a module for a later API may well have fields that this one does not know.
  if ('apiVersion' in value && Number(value.apiVersion) > API_VERSION) {
    throw new Error(
      `it needs module API version ${value.apiVersion}, and this server has version ${API_VERSION}`,
    );
  }
  const problem = validate(value);
  if (problem !== undefined) throw new Error(problem);
  for (const [name, hook] of Object.entries(value)) {
    if (name.startsWith('on') && hook !== undefined && typeof hook !== 'function') {
      throw new Error(`the definition.${name} must be a function`);
    }
  }
}

/** An ES module's default export, or a CommonJS module's whole. */
export function definitionIn(exported: Record<string, unknown> | undefined): unknown {
  return exported?.default ?? (exported?.onLoad === undefined ? undefined : exported);
}
