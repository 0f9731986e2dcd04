import { describe, expect } from 'vitest';
import { connectAs, fieldsOf } from '../support/login.ts';
import { expectReplies } from '../support/transcripts.ts';
import { type OnLoad, test } from './module-files.ts';

const typed: OnLoad = (host, { arg }) => {
  const run = (_, args) => JSON.stringify(args);
  host.command('order', {
    summary: 'Places an order.',
    flags: ['write'],
    args: {
      key: arg.key('write'),
      count: arg.integer({ min: 1, max: 9 }),
      size: arg.oneOf('small', 'Large').optional(),
      price: arg.number().token('price').default(1.5),
      rush: arg.flag('RUSH'),
      card: arg.string().token('CARD').optional().redacted(),
      from: arg.key('read').token('FROM').many().optional(),
    },
    run,
  });
  host.command('cart|put', { args: { item: arg.json({ type: 'object', required: ['id'] }) }, run });
  host.command('cart|tell', { args: { channel: arg.channel() }, run });
  host.command('pairs', { arity: -3, keys: { first: 1, last: -1, step: 2 }, run });
  host.command('found', { findKeys: (args) => [{ index: args.length - 1, access: 'read' }], run });
};

describe('arguments', () => {
  test('come in order, and those with a token in any order and letter case', async ({ load, client }) => {
    await load(typed);
    await expectReplies(client, [
      ['ORDER k 2', '{"key":"k","count":2,"price":1.5,"rush":false}'],
      [
        'order k 2 LARGE rush Price 3 from a b',
        '{"key":"k","count":2,"size":"Large","price":3,"rush":true,"from":["a","b"]}',
      ],
      ['CART PUT {"id":1}', '{"item":{"id":1}}'],
      ['PAIRS a 1', '["a","1"]'],
    ]);
  });

  test('a wrong one is named', async ({ load, client }) => {
    await load(typed);
    await expectReplies(client, [
      ['ORDER k', /wrong number of arguments for 'order'/],
      ['ORDER k 1.5', /invalid count: value is not an integer/],
      ['ORDER k 10', /invalid count: .* at most 9/],
      ['ORDER k 1 huge', /invalid size: must be one of small, Large/],
      ['ORDER k 1 PRICE', /PRICE needs a value/],
      ['ORDER k 1 RUSH what', /syntax error/],
      ['CART PUT {}', /invalid item: .*'id'/],
      ['CART PUT {', /invalid item: not valid JSON/],
      ['CART DROP', /unknown subcommand/],
    ]);
  });

  test('describe the command to COMMAND and HELP', async ({ load, client }) => {
    await load(typed);
    await expectReplies(client, [
      ['COMMAND GETKEYS ORDER k 1 FROM a b', ['k', 'a', 'b']],
      ['COMMAND GETKEYS PAIRS a 1 b 2', ['a', 'b']],
      ['COMMAND GETKEYS FOUND a b', ['b']],
    ]);
    const [[, arity, flags, ...positions]] = await client.call('COMMAND INFO order');
    expect([arity, flags.includes('module'), positions.slice(0, 3)]).toEqual([-3, true, [1, 1, 1]]);
    expect((await client.call('COMMAND INFO cart|put'))[0][1]).toBe(3);
    const docs = fieldsOf((await client.call('COMMAND DOCS order'))[1]);
    expect(docs).toMatchObject({ summary: 'Places an order.', module: 'm' });
    expect(docs.arguments.map((each) => fieldsOf(each).type).slice(0, 3)).toEqual([
      'key',
      'integer',
      'oneof',
    ]);
    expect(String(await client.call('CART HELP'))).toMatch('TELL');
  });

  test('tell ACL their keys and channels, and keep secrets out of SLOWLOG', async ({
    load,
    server,
    client,
  }) => {
    await load(typed);
    await client.call('CONFIG SET slowlog-log-slower-than 0');
    await expectReplies(await connectAs(server, client, 'u', '+@all ~mine %R~shared &news'), [
      ['ORDER shared 1', /^NOPERM/],
      ['ORDER mine 1 FROM theirs', /^NOPERM/],
      ['CART TELL gossip', /^NOPERM/],
      ['CART TELL news'],
      ['ORDER mine 1 CARD 1234 FROM shared'],
    ]);
    expect((await client.call('SLOWLOG GET 1'))[0][3].join(' ')).toBe(
      'ORDER mine 1 CARD (redacted) FROM shared',
    );
  });
});

test.for<[string, OnLoad]>([
  ["there is a command named 'get' already", (host) => host.command('GET', { run: () => 1 })],
  ['a name is printable ASCII', (host) => host.command('a b', { run: () => 1 })],
  ["'fsat' is not a flag", (host) => host.command('a', { flags: ['fsat' as 'fast'], run: () => 1 })],
  ["cannot be 'verbatim'", (host) => host.command('a', { replication: 'verbatim', run: async () => 1 })],
  ['no ACL category nosuch', (host) => host.command('a', { categories: ['nosuch'], run: () => 1 })],
  [
    'takes the rest',
    (host, { arg }) => host.command('a', { args: { x: arg.string().many(), y: arg.string() }, run: () => 1 }),
  ],
])('a load is refused: %s', async ([message, onLoad], { load }) => {
  await expect(load(onLoad)).rejects.toThrow(message);
});

test('a value goes out as its RESP type', async ({ load, client }) => {
  await load((host, { reply }) =>
    host.command('all', {
      run: () => [
        'a',
        Buffer.of(1),
        1,
        1.5,
        2n ** 70n,
        true,
        null,
        { type: 'set' },
        new Set([1]),
        reply.double(1),
        reply.status('s'),
        reply.error('E x'),
        reply.verbatim('v'),
      ],
    }),
  );
  const types = async () => (await client.exact('ALL')).value.map(({ type }) => type).join(' ');
  expect(await types()).toBe('bulk bulk integer bulk bulk integer null array array bulk status error bulk');
  await client.call('HELLO 3');
  expect(await types()).toBe(
    'bulk bulk integer double big-number boolean null map set double status error verbatim',
  );
});

test.for([
  ['text', 2],
  ['binary', 3],
] as const)("a '%s' module keeps every byte", async ([strings, length], { load, client }) => {
  await load(
    (host) => host.command('through', { run: (ctx, [text]) => [text.length, ctx.call('ECHO', text)] }),
    { strings },
  );
  expect(await client.call('THROUGH', '\xc3\xa9\xff')).toEqual([length, '\xc3\xa9\xff']);
});

describe('filters', () => {
  const filters: OnLoad = (host, { args, OK }) => {
    const seen: string[] = [];
    const filter = host.filterCommands(
      (argv, clientId) => {
        if (argv[0] === 'BLPOP') seen.push(`${argv[1]} ${clientId}`);
        if (argv[0] === '@say') return ['ECHO', ...argv.slice(1)];
        if (!argv.some((word) => word[0] === '@')) return undefined;
        return argv.flatMap((word) => ({ '@drop': [], '@twice': [1, 2] })[word] ?? word);
      },
      { skipOwnCalls: args.includes('skip') },
    );
    host.command('via', {
      run: (ctx, argv) =>
        ctx.callArgv(
          {},
          argv.map((word) => word.replace('%', '@')),
        ),
    });
    host.command('seen', { run: () => seen });
    host.command('stop', { run: () => filter.cancel() ?? OK });
  };

  test('rewrite the commands of clients, calls and scripts, and the effect is the result', async ({
    load,
    client,
    effects,
  }) => {
    await load(filters);
    await expectReplies(client, [
      ['@say hi', 'hi'],
      ['RPUSH l @drop a @twice', 3],
      ['VIA %say hi', 'hi'],
    ]);
    expect(
      await client.call('EVAL', "return {redis.call('@say', 'a'), redis.call('VIA', '%say', 'b')}", 0),
    ).toEqual(['a', 'b']);
    expect(effects).toEqual([['RPUSH l a 1 2']]);
  });

  test("may skip the module's own calls", async ({ save, client }) => {
    await client.call('MODULE', 'LOAD', save(filters), 'skip');
    await expectReplies(client, [
      ['@say hi', 'hi'],
      ['VIA %say hi', /unknown command/],
    ]);
  });

  test('see a blocked command once, with its client', async ({ load, server, client, other }) => {
    await load(filters);
    const id = await other.call('CLIENT ID');
    const popped = other.call('BLPOP l 0');
    await server.untilBlocked(1);
    await client.call('RPUSH l a');
    expect([await popped, await client.call('SEEN')]).toEqual([['l', 'a'], [`l ${id}`]]);
  });

  test.for(['STOP', 'MODULE UNLOAD m'])('end at %s', async (line, { load, client }) => {
    await load(filters);
    await expectReplies(client, [[line], ['@say hi', /unknown command/]]);
  });

  test('see nothing from a primary or the AOF', async ({ save, replicated }) => {
    const { primary, expectCopiesAgree } = await replicated(
      save((host) => host.filterCommands((argv) => (argv[0] === 'RPUSH' ? [...argv, 'more'] : undefined))),
    );
    expect(await primary.call('RPUSH l a')).toBe(2);
    await expectCopiesAgree();
  });
});
