// The subcommands of CLIENT for client-side caching.
import type { Client } from '../../execution/client.ts';
import { type CommandDeclaration, command } from '../../execution/command.ts';
import type { Core } from '../../execution/core.ts';
import type { TrackingOptions, TrackingState } from '../../execution/tracking.ts';
import { retain } from '../../resp/bytes.ts';
import { fail } from '../../resp/errors.ts';
import type { ReplySink } from '../../resp/reply-sink.ts';
import type { Argv } from '../../resp/request-parser.ts';
import { integer, keyword, Options } from '../arguments.ts';
import { CLIENT_FLAGS } from './client-options.ts';

type TrackingParts = Pick<Core, 'tracking' | 'clients'>;

interface TrackingRequest {
  redirect: number;
  readonly prefixes: string[];
  readonly switches: Set<'BCAST' | 'OPTIN' | 'OPTOUT' | 'NOLOOP'>;
}

function parseRequest({ clients }: TrackingParts, argv: Argv): TrackingRequest {
  const request: TrackingRequest = { redirect: 0, prefixes: [], switches: new Set() };
  const options = new Options(argv, 3);
  for (const word of options.words()) {
    if (word === 'PREFIX') {
      request.prefixes.push(retain(options.value()));
    } else if (word === 'REDIRECT') {
      if (request.redirect !== 0) fail('ERR A client can only redirect to a single other client');
      const target = clients.get(integer(options.value()));
      request.redirect = target?.id ?? fail('ERR The client ID you want redirect to does not exist');
    } else {
      request.switches.add(keyword(word, ['BCAST', 'OPTIN', 'OPTOUT', 'NOLOOP']));
    }
  }
  return request;
}

function modeOf(
  { switches, prefixes }: TrackingRequest,
  earlier?: TrackingOptions['mode'],
): TrackingOptions['mode'] {
  const [bcast, optin, optout] = [switches.has('BCAST'), switches.has('OPTIN'), switches.has('OPTOUT')];
  const again = 'before disabling tracking for this client, and then re-enabling it with a different mode.';
  if (!bcast && prefixes.length > 0) fail('ERR PREFIX option requires BCAST mode to be enabled');
  if (earlier !== undefined && (earlier === 'bcast') !== bcast)
    fail(`ERR You can't switch BCAST mode on/off ${again}`);
  if (bcast && (optin || optout)) fail('ERR OPTIN and OPTOUT are not compatible with BCAST');
  if (optin && optout) fail("ERR You can't specify both OPTIN mode and OPTOUT mode");
  if ((optin && earlier === 'optout') || (optout && earlier === 'optin')) {
    fail(`ERR You can't switch OPTIN/OPTOUT mode ${again}`);
  }
  if (bcast) return 'bcast';
  return optin ? 'optin' : optout ? 'optout' : 'default';
}

function checkOverlaps(prefixes: readonly string[], existing: readonly string[]): void {
  // Sorted, the prefixes that start with one come straight after it, so one pass finds them.
  const sorted = [...prefixes, ...existing]
    .map((prefix, index) => ({ prefix, index }))
    .sort((left, right) => Number(left.prefix > right.prefix) - Number(left.prefix < right.prefix));
  let shortest = sorted[0];
  for (const each of sorted.slice(1)) {
    const [first, second] = each.index < shortest.index ? [each, shortest] : [shortest, each];
    if (!each.prefix.startsWith(shortest.prefix)) shortest = each;
    else if (first.index < prefixes.length) {
      const which = second.index < prefixes.length ? 'another provided' : 'an existing';
      fail(
        `ERR Prefix '${first.prefix}' overlaps with ${which} prefix '${second.prefix}'. Prefixes for a single client must not overlap.`,
      );
    }
  }
}

function startTracking({ tracking }: TrackingParts, client: Client, request: TrackingRequest): void {
  const mode = modeOf(request, client.tracking?.mode);
  const existing = client.tracking?.prefixes ?? [];
  checkOverlaps(request.prefixes, existing);
  const added = mode === 'bcast' && request.prefixes.length === 0 ? [''] : request.prefixes;
  const prefixes = [...new Set([...existing, ...added])].sort();
  tracking.enable(client, {
    mode,
    prefixes,
    redirect: request.redirect,
    skipsOwnWrites: request.switches.has('NOLOOP'),
  });
}

function flagsOf({ mode, isException, skipsOwnWrites, isRedirectBroken }: TrackingState): string[] {
  return [
    'on',
    mode !== 'default' && mode,
    isException && (mode === 'optin' ? 'caching-yes' : 'caching-no'),
    skipsOwnWrites && 'noloop',
    isRedirectBroken && 'broken_redirect',
  ].filter((flag) => flag !== false);
}

function describeTracking(reply: ReplySink, tracking: TrackingState | undefined): void {
  const flags = tracking === undefined ? ['off'] : flagsOf(tracking);
  reply.map(3);
  reply.bulk('flags');
  reply.set(flags.length);
  for (const flag of flags) reply.bulk(flag);
  reply.bulk('redirect');
  reply.integer(tracking?.redirect ?? -1);
  reply.bulk('prefixes');
  reply.bulks(tracking?.prefixes ?? []);
}

export function clientTrackingCommands(parts: TrackingParts): CommandDeclaration[] {
  return [
    command('tracking', {
      summary: 'Has the server say when keys that the client may have cached change.',
      syntax: '<ON | OFF> [REDIRECT client-id:integer] [PREFIX prefix]... [BCAST] [OPTIN] [OPTOUT] [NOLOOP]',
      arity: -3,
      flags: CLIENT_FLAGS,
      run({ client, reply }, argv) {
        const request = parseRequest(parts, argv);
        if (client.kind === 'call') fail('ERR CLIENT TRACKING is only for connections');
        if (keyword(argv[2], ['ON', 'OFF']) === 'ON') startTracking(parts, client, request);
        else parts.tracking.disable(client);
        reply.ok();
      },
    }),

    command('caching', {
      summary: "Opts the next command's keys in or out of tracking.",
      syntax: '<YES | NO>',
      arity: 3,
      flags: [...CLIENT_FLAGS, 'allow-busy'],
      run({ client: { tracking }, reply }, [, , answer]) {
        if (tracking === undefined) {
          fail(
            'ERR CLIENT CACHING can be called only when the client is in tracking mode with OPTIN or OPTOUT mode enabled',
          );
        }
        const word = keyword(answer, ['YES', 'NO']);
        const mode = word === 'YES' ? 'optin' : 'optout';
        if (tracking.mode !== mode) {
          fail(
            `ERR CLIENT CACHING ${word} is only valid when tracking is enabled in ${mode.toUpperCase()} mode.`,
          );
        }
        tracking.isException = true;
        reply.ok();
      },
    }),

    command('getredir', {
      summary: 'Returns the id of the client that gets the invalidations.',
      arity: 2,
      flags: [...CLIENT_FLAGS, 'allow-busy'],
      run: ({ client, reply }) => reply.integer(client.tracking?.redirect ?? -1),
    }),

    command('trackinginfo', {
      summary: 'Describes how the connection tracks keys.',
      arity: 2,
      flags: CLIENT_FLAGS,
      run: ({ client, reply }) => describeTracking(reply, client.tracking),
    }),
  ];
}
