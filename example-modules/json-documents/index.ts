// JSON documents, each checked against the schema of its collection:
//   DOC DEFINE user '{"type":"object","required":["name"]}'
//   DOC SET user:1 '{"name":"Ada"}'
import { arg, type Context, defineModule, OK, ReplyError } from 'graftkv/module';
import { type Json, merge, parseJson, pointTo } from './json.ts';
import { Schemas } from './schemas.ts';

function read(ctx: Context, key: string): Json | undefined {
  const text = ctx.openKey(key, 'read').string().get();
  return text === null ? undefined : parseJson(text, 'the stored value');
}

export default defineModule({
  name: 'documents',
  version: 1,
  onLoad(host) {
    const schemas = new Schemas();
    const maxSize = host.config.memory('max-size', {
      summary: 'The largest document that is accepted.',
      default: 1024 * 1024,
      min: 1,
    });

    /** Parsing holds up every client, so a text is measured first. */
    function withinLimit(text: string): string {
      if (Buffer.byteLength(text) <= maxSize.value) return text;
      throw new ReplyError(`the document is larger than documents.max-size, ${maxSize.value} bytes`);
    }

    /**
     * It is stored as it was checked, and not as it was sent: parsers disagree on a name that comes twice.
     */
    function write(ctx: Context, key: string, document: Json): void {
      schemas.check(ctx, key, document);
      const text = withinLimit(JSON.stringify(document));
      ctx.openKey(key, 'write').string().set(text, { keepExpiry: true });
    }

    host.command('doc|define', {
      summary: 'Sets the schema for the keys that start with <collection>:.',
      flags: ['write', 'deny-oom'],
      // A schema's patterns run on the server's thread, and a bad one can hold it.
      categories: ['dangerous'],
      args: { collection: arg.string(), schema: arg.string() },
      run(ctx, { collection, schema }) {
        schemas.define(ctx, collection, schema);
        return OK;
      },
    });

    host.command('doc|set', {
      summary: 'Stores a document, if it is valid.',
      flags: ['write', 'deny-oom'],
      args: { key: arg.key('write'), json: arg.string(), condition: arg.oneOf('NX', 'XX').optional() },
      run(ctx, { key, json, condition }) {
        const document = parseJson(withinLimit(json), 'the document');
        const { exists } = ctx.openKey(key, 'write');
        if (condition === (exists ? 'NX' : 'XX')) return null;
        write(ctx, key, document);
        return OK;
      },
    });

    host.command('doc|merge', {
      summary: 'Applies a JSON Merge Patch to a document, if the result is valid.',
      flags: ['write', 'deny-oom'],
      args: { key: arg.key('write'), patch: arg.string() },
      run(ctx, { key, patch }) {
        write(ctx, key, merge(read(ctx, key), parseJson(withinLimit(patch), 'the patch')));
        return OK;
      },
    });

    host.command('doc|get', {
      summary: 'Returns a document, or the part of it at a JSON Pointer.',
      flags: ['readonly'],
      args: { key: arg.key('read'), pointer: arg.string().default('') },
      run(ctx, { key, pointer }) {
        const document = read(ctx, key);
        const part = document === undefined ? undefined : pointTo(document, pointer);
        return part === undefined ? null : JSON.stringify(part);
      },
    });

    host.command('doc|check', {
      summary: 'Checks a stored document against the schema as it is now.',
      flags: ['readonly'],
      args: { key: arg.key('read') },
      run(ctx, { key }) {
        const document = read(ctx, key);
        if (document === undefined) return null;
        schemas.check(ctx, key, document);
        return OK;
      },
    });
  },
});
