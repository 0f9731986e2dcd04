import { Ajv, type ErrorObject, type ValidateFunction } from 'ajv';
import { type Context, ReplyError } from 'graftkv/module';
import { isObject, type Json, parseJson } from './json.ts';

/**
 * A hash from each collection's name to its schema. Its name has no `:`, so it cannot be taken for a
 * document.
 */
const CATALOG = 'document-schemas';
const MOST_COMPILED = 256;

/**
 * The schemas are in the keyspace, so they are persisted and replicated. Only their compiled forms are kept
 * here.
 */
export class Schemas {
  /**
   * By the schema's text, so that nothing can make an entry stale: not a flush, a swap or a primary's write.
   */
  private readonly compiled = new Map<string, ValidateFunction>();

  define(ctx: Context, collection: string, schema: string): void {
    if (collection.includes(':')) throw new ReplyError("a collection's name cannot contain ':'");
    this.validatorFor(schema);
    ctx.openKey(CATALOG, 'write').hash().set(collection, schema);
  }

  /** Throws unless `document` may be stored under `key`. */
  check(ctx: Context, key: string, document: Json): void {
    const end = key.indexOf(':');
    if (end < 0) throw new ReplyError("a document's key is <collection>:<id>", 'NOSCHEMA');
    const collection = key.slice(0, end);
    const schema = ctx.openKey(CATALOG, 'read').hash().get(collection);
    if (schema === null) throw new ReplyError(`'${collection}' has no schema; use DOC DEFINE`, 'NOSCHEMA');
    const validate = this.validatorFor(schema);
    if (!validate(document))
      throw new ReplyError((validate.errors ?? []).map(describe).join(', '), 'INVALID');
  }

  private validatorFor(schema: string): ValidateFunction {
    const known = this.compiled.get(schema);
    if (known !== undefined) return known;
    if (this.compiled.size === MOST_COMPILED) this.compiled.clear();
    const validate = compile(parseJson(schema, 'the schema'));
    this.compiled.set(schema, validate);
    return validate;
  }
}

function compile(schema: Json): ValidateFunction {
  try {
    if (!isObject(schema)) throw new TypeError('it must be an object');
    // Its validator would return a promise, which reads as true.
    if (schema.$async) throw new TypeError('$async is not supported');
    // A compiler for each, since one keeps every schema that it has seen and refuses a second with the same
    // $id.
    return new Ajv({ logger: false, ownProperties: true }).compile(schema);
  } catch (error) {
    throw new ReplyError(`the schema is refused: ${error instanceof Error ? error.message : error}`);
  }
}

function describe({ instancePath, message, params }: ErrorObject): string {
  const extra = params.additionalProperty === undefined ? '' : ` ('${params.additionalProperty}')`;
  return `${instancePath || 'the document'} ${message}${extra}`;
}
