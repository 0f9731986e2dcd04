import { ReplyError } from 'graftkv/module';
import type { SigningKey } from './keys.ts';

/** How far the issuer's clock may be ahead of the server's. */
const CLOCK_SKEW_MS = 30_000;
const LONGEST_TOKEN = 16 * 1024;
const COMPACT_FORM = /^([\w-]+)\.([\w-]+)\.([\w-]*)$/;

type Members = Readonly<Record<string, unknown>>;

/** A JSON Web Token as it came. Nothing in it is to be believed yet. */
export interface Token {
  readonly header: Members;
  readonly claims: Members;
  readonly signedContent: string;
  readonly signature: Buffer;
}

export interface Policy {
  readonly keys: readonly SigningKey[];
  readonly issuer: string;
  readonly audience: string;
  readonly userClaim: string;
}

/** What a valid token allows, and on whose word. */
export interface Grant {
  readonly username: string;
  readonly expiresAt: number;
  readonly keyIdentity: string;
}

/** Undefined if `text` is no token, and so may be a password. */
export function parseToken(text: string): Token | undefined {
  const parts = text.length <= LONGEST_TOKEN ? COMPACT_FORM.exec(text) : null;
  if (parts === null) return undefined;
  const [header, claims] = [decode(parts[1]), decode(parts[2])];
  if (header === undefined || claims === undefined) return undefined;
  const signature = Buffer.from(parts[3], 'base64url');
  return { header, claims, signedContent: `${parts[1]}.${parts[2]}`, signature };
}

/** Throws the refusal. The signature comes first, so a forger learns nothing of the policy. */
export function verifyToken(token: Token, username: string, policy: Policy, now: number): Grant {
  const { header, claims, signedContent, signature } = token;
  const key = policy.keys.find(
    (each) => each.algorithm === header.alg && each.hasSigned(signedContent, signature),
  );
  if (key === undefined) refuse('is not signed by a known key');
  if (header.crit !== undefined) refuse('needs an extension that is not supported');
  const { iss, aud, exp, nbf = 0 } = claims;
  if (iss !== policy.issuer) refuse('is from another issuer');
  if (!names(aud, policy.audience)) refuse('is for another audience');
  if (typeof exp !== 'number' || !Number.isFinite(exp)) refuse('has no expiry');
  if (1000 * exp <= now) refuse('has expired');
  if (typeof nbf !== 'number' || 1000 * nbf > now + CLOCK_SKEW_MS) refuse('is not valid yet');
  if (!names(claims[policy.userClaim], username)) refuse('is not for this user');
  return { username, expiresAt: 1000 * exp, keyIdentity: key.identity };
}

/** Clients know a failed sign-in by the code WRONGPASS. */
export function refuse(problem: string): never {
  throw new ReplyError(`the token ${problem}`, 'WRONGPASS');
}

/** A claim is one name or a list of them. */
function names(claim: unknown, name: string): boolean {
  return Array.isArray(claim) ? claim.includes(name) : claim === name;
}

function decode(part: string): Members | undefined {
  try {
    const value = JSON.parse(Buffer.from(part, 'base64url').toString());
    return typeof value === 'object' && value !== null ? value : undefined;
  } catch {
    return undefined;
  }
}
