import { createRequire } from 'node:module';
import type { Ajv, ErrorObject } from 'ajv';

/** Returns what is wrong with a value, or undefined. */
export type Validator = (value: unknown) => string | undefined;

/** Compiles a JSON Schema. `subject` is what its messages call the value. */
export function compileSchema(schema: object, subject: string): Validator {
  // Loaded on first use: it would add a third to the time that the server takes to start.
  const { Ajv: AjvClass }: { Ajv: typeof Ajv } = createRequire(import.meta.url)('ajv');
  // A compiler of its own, since ajv keeps every schema that it has seen, and this one may go with its
  // module.
  const validate = new AjvClass({
    logger: false,
    strictTypes: false,
    validateSchema: false,
    validateFormats: false,
  }).compile(schema);
  return (value) =>
    validate(value) ? undefined : validate.errors?.map((error) => describe(error, subject)).join(', ');
}

/** As `compileSchema`, at the first use. */
export function lazySchema(schema: object, subject: string): Validator {
  let validate: Validator | undefined;
  return (value) => {
    validate ??= compileSchema(schema, subject);
    return validate(value);
  };
}

function describe({ instancePath, message, params }: ErrorObject, subject: string): string {
  const detail = params.additionalProperty ?? params.allowedValues?.join(', ');
  const problem = `${subject}${instancePath.replaceAll('/', '.')} ${message}`;
  return detail === undefined ? problem : `${problem} (${detail})`;
}
