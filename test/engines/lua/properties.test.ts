import fc from 'fast-check';
import { describe, expect } from 'vitest';
import { spawnRedis } from '../../support/processes.ts';
import { test as serverTest } from '../../support/server.ts';
import { evaluate } from '../replies.ts';

const test = serverTest.extend<{ agreesWithRedis(script: string, args?: string[]): Promise<void> }>({
  async agreesWithRedis({ client, skip, scratch }, use) {
    const redis = await spawnRedis(skip, scratch());
    await use(async (script, args = []) => {
      const [ours, theirs] = await Promise.all(
        [client, redis.client].map((each) => evaluate(each, script, [], args)),
      );
      expect(ours).toEqual(theirs);
    });
  },
});

const check = (property: fc.IAsyncPropertyWithHooks<unknown>) => fc.assert(property, { numRuns: 200 });
const joined = (pieces: string[], separator = '') =>
  fc.array(fc.constantFrom(...pieces), { maxLength: 10 }).map((chosen) => chosen.join(separator));
const bytes = fc.uint8Array({ maxLength: 24 }).map((codes) => String.fromCharCode(...codes));
const finite = fc.oneof(
  fc.integer(),
  fc.maxSafeInteger(),
  fc.double({ noNaN: true, noDefaultInfinity: true }),
);
const utf8 = (text: string) => Buffer.from(text).toString('latin1');

/** Shows any results, so that numbers keep their digits and tables do not depend on their order. */
const SHOW = `
  local function show(value)
    if type(value) == 'number' then return value ~= value and 'nan' or string.format('%.17g', value) end
    if type(value) ~= 'table' then return type(value) .. tostring(value) end
    local entries = {}
    for key, item in pairs(value) do entries[#entries + 1] = show(key) .. '=' .. show(item) end
    table.sort(entries)
    return '{' .. table.concat(entries, ',') .. '}'
  end`;
const shown = (call: string) => `${SHOW} return show{pcall(function() return ${call} end)}`;

describe('the lowering', () => {
  test('keeps the bytes of any string literal', ({ client }) =>
    check(
      fc.asyncProperty(bytes, async (text) => {
        const escaped = [...text].map((byte) => `\\${String(byte.charCodeAt(0)).padStart(3, '0')}`).join('');
        const raw = text.replace(/['\\\n]/g, '\\$&').replaceAll('\r', '\\r');
        expect(await evaluate(client, `return {"${escaped}", '${raw}'}`)).toEqual([`$${text}`, `$${text}`]);
      }),
    ));

  const { expression } = fc.letrec<{ expression: string }>((tie) => ({
    expression: fc.oneof(
      { maxDepth: 4 },
      fc.constantFrom(
        '1',
        '7',
        '2147483647',
        '0xffffffff',
        '1e3',
        '.5',
        "'12'",
        "'x'",
        '[[0x10]]',
        'goto',
        '_ENV',
        'arg.n',
        't.goto',
        'nil',
        '#t',
      ),
      fc
        .tuple(
          tie('expression'),
          fc.constantFrom('+', '-', '*', '%', '..', '<', '<=', '==', 'and', 'or'),
          tie('expression'),
        )
        .map((parts) => parts.join(' ')),
      fc
        .tuple(fc.constantFrom('', '- ', 'not '), tie('expression'))
        .map(([sign, inner]) => `${sign}(${inner})`),
    ),
  }));

  test('gives any expression the value or the error that it has in Redis', ({ agreesWithRedis }) =>
    check(
      fc.asyncProperty(expression, async (code) => {
        const call = `(function(goto, _ENV, ...) local t = {1, 2, goto = 3} return ${code} end)(4, '5', 6)`;
        // A sign on zero or NaN depends on what each compiler folds.
        await agreesWithRedis(shown(`(string.gsub(tostring(${call}), '%-([0n])', '%1'))`));
      }),
    ));

  const tokens =
    'local a b = , ; ( ) { } [ ] . : .. ... 1 0x \'a\' "\\x" [[s]] --c\n \n function end return break while do if then goto :: // & ~ ~= # - repeat until';

  test('accepts the token sequences that Redis accepts', ({ agreesWithRedis }) =>
    check(
      fc.asyncProperty(
        joined(
          tokens.split(' ').filter((token) => token !== '('),
          ' ',
        ),
        (code) => agreesWithRedis('return loadstring(ARGV[1]) ~= nil', [code]),
      ),
    ));

  test('answers any bytes with a function or a message that has a line', ({ client }) =>
    check(
      fc.asyncProperty(fc.oneof(bytes, joined(tokens.split(' '))), async (code) => {
        const script = "local f, message = loadstring(ARGV[1], '=code') return f and 'compiled' or message";
        expect(await evaluate(client, script, [], [code])).toMatch(/^\$(compiled$|code:\d+: )/);
      }),
    ));
});

describe('the string library', () => {
  const pattern = joined('a b . %a %d %S [ab] [^a] [a-c] [ ] * + - ? ( ) () ^ $ % %1 %bab %f[a]'.split(' '));

  test('matches patterns as Redis does', ({ agreesWithRedis }) =>
    check(
      fc.asyncProperty(joined([...'aab1 -]']), pattern, (subject, source) =>
        agreesWithRedis(shown("{ARGV[1]:find(ARGV[2])}, {ARGV[1]:gsub(ARGV[2], '<%1>')}"), [subject, source]),
      ),
    ));

  test('formats numbers as Redis does', ({ agreesWithRedis }) => {
    const directive = fc.stringMatching(/^%[-+ 0]{0,2}([1-9]\d?)?(\.\d{1,2})?[difeEgG]$/);
    return check(
      fc.asyncProperty(directive, finite, (format, value) =>
        agreesWithRedis('return {ARGV[1]:format(ARGV[2]), tostring(ARGV[2] + 0)}', [format, String(value)]),
      ),
    );
  });
});

describe('cjson', () => {
  test('reads and writes any JSON', ({ client }) => {
    const { value } = fc.letrec((tie) => ({
      value: fc.oneof(
        { maxDepth: 3 },
        fc.oneof(fc.constant(null), fc.boolean(), fc.integer(), fc.string({ unit: 'binary' })),
        fc.array(tie('value'), { minLength: 1 }),
        fc.dictionary(fc.string(), tie('value')),
      ),
    }));
    return check(
      fc.asyncProperty(value, async (document) => {
        const text = JSON.stringify(document);
        const again = await client.call('EVAL', 'return cjson.encode(cjson.decode(ARGV[1]))', 0, utf8(text));
        expect(JSON.parse(Buffer.from(again, 'latin1').toString())).toEqual(JSON.parse(text));
      }),
    );
  });

  test('answers any text as Redis does', ({ agreesWithRedis }) => {
    const text = joined(
      '{ } [ ] : , " "a" \\ \\u00e9 \\ud83d \\ude00 \\n 1 0 - . e x true null inf \t \0 \xff'.split(' '),
    );
    return check(fc.asyncProperty(text, (json) => agreesWithRedis(shown('cjson.decode(ARGV[1])'), [json])));
  });
});

describe('cmsgpack', () => {
  test('packs any number and string as Redis does, and unpacks them again', ({ agreesWithRedis }) =>
    check(
      fc.asyncProperty(finite, bytes, fc.nat(70_000), (value, text, count) => {
        const script = `${SHOW}
          local packed = cmsgpack.pack(ARGV[1] + 0, {ARGV[2], {key = true}}, string.rep('x', ARGV[3]))
          local number, list, long = cmsgpack.unpack(packed)
          return {packed:sub(1, 64), show(number), list[1], #long}`;
        return agreesWithRedis(script, [String(value), text, String(count)]);
      }),
    ));

  test('answers any bytes with values or a clear error', ({ client }) =>
    check(
      fc.asyncProperty(bytes, async (input) => {
        const script = "local ok, message = pcall(cmsgpack.unpack, ARGV[1]) return ok and 'read' or message";
        expect(await evaluate(client, script, [], [input])).toMatch(
          /^\$(read|Missing bytes in input\.|Bad data format in input\.|table index is (nil|NaN))$/,
        );
      }),
    ));
});

describe('struct', () => {
  const numeric = '< > ! !2 b B h H l L T i I i3 I5 i8 I12 f d x'.split(' ');

  test('packs any numbers as Redis does', ({ agreesWithRedis }) =>
    check(
      fc.asyncProperty(joined(numeric), fc.array(fc.maxSafeInteger(), { minLength: 10 }), (format, values) =>
        agreesWithRedis('return {struct.pack(unpack(ARGV)), struct.size(ARGV[1])}', [
          format,
          ...values.map(String),
        ]),
      ),
    ));

  test('unpacks any bytes by any format as Redis does', ({ agreesWithRedis }) =>
    check(
      fc.asyncProperty(joined([...numeric, 's', 'c', 'c3', 'Bc0', 'z', 'i99', '!3']), bytes, (format, data) =>
        agreesWithRedis(shown('struct.unpack(ARGV[1], ARGV[2])'), [format, data]),
      ),
    ));
});

test('a table agrees with a Map through any stores and clears', ({ client }) => {
  const store = fc.tuple(fc.integer({ min: -2, max: 90 }), fc.integer({ min: 1, max: 90 }), fc.boolean());
  const script = `
    local t = {}
    for at = 1, #ARGV, 3 do
      for key = ARGV[at], ARGV[at] + ARGV[at + 1] - 1 do t[key] = ARGV[at + 2] == 'true' or nil end
    end
    local keys = {}
    for key in pairs(t) do keys[#keys + 1] = key end
    table.sort(keys)
    return {keys, (#t == 0 or t[#t]) and not t[#t + 1]}`;
  return check(
    fc.asyncProperty(fc.array(store), async (stores) => {
      const model = new Map<number, boolean>();
      for (const [first, count, isSet] of stores)
        for (let key = first; key < first + count; key++) model.set(key, isSet);
      const keys = [...model.keys()].filter((key) => model.get(key)).sort((left, right) => left - right);
      expect(await evaluate(client, script, [], stores.flat().map(String))).toEqual([
        keys.map((key) => `:${key}`),
        ':1',
      ]);
    }),
  );
});
