// Signs a client in as an ACL user with a JSON Web Token, until that expires:
//   AUTH <user> <token>
import { defineModule, type Host, type User } from 'graftkv/module';
import { parseKeySet } from './keys.ts';
import { Sessions } from './sessions.ts';
import { type Policy, parseToken, refuse, verifyToken } from './token.ts';

const SWEEP_MS = 1000;

/** Each load and each reload runs this file anew, so each has its own. */
let sessions: Sessions | undefined;

function declarePolicy({ config }: Host): () => Policy {
  const keySet = config.string('keys', {
    summary: "The issuer's public keys, as a JSON Web Key Set.",
    default: '',
    validate: parseKeySet,
    apply() {
      keys = parseKeySet(keySet.value);
    },
  });
  const issuer = config.string('issuer', { summary: 'What a token must have in iss.', default: '' });
  const audience = config.string('audience', { summary: 'What it must have in aud.', default: '' });
  const userClaim = config.string('user-claim', {
    summary: 'The claim that names the ACL users that its bearer may be.',
    default: 'sub',
  });
  let keys = parseKeySet(keySet.value);
  return () => ({ keys, issuer: issuer.value, audience: audience.value, userClaim: userClaim.value });
}

function isComplete({ keys, issuer, audience }: Policy): boolean {
  return keys.length > 0 && issuer !== '' && audience !== '';
}

function isEnabled(user: User): boolean {
  return user.rules.split(' ')[0] === 'on';
}

export default defineModule({
  name: 'tokenauth',
  version: 1,
  onLoad(host) {
    const currentPolicy = declarePolicy(host);
    sessions = new Sessions(host);

    host.acl.onAuth((ctx, { username, password }) => {
      const policy = currentPolicy();
      const token = isComplete(policy) ? parseToken(password) : undefined;
      // The server goes on to the user's passwords.
      if (token === undefined || ctx.client === undefined) return undefined;
      const grant = verifyToken(token, username, policy, ctx.now);
      const user = host.acl.user(username);
      if (user === undefined || !isEnabled(user)) refuse('is for a user that is missing or disabled');
      sessions?.begin(ctx.client.id, grant);
      return user;
    });

    host.setInterval(SWEEP_MS, ({ now }) => {
      const trusted = new Set(currentPolicy().keys.map(({ identity }) => identity));
      sessions?.end(({ expiresAt, keyIdentity }) => expiresAt <= now || !trusted.has(keyIdentity));
    });

    host.addInfoSection('sessions', () => ({ sessions: sessions?.size ?? 0 }));
  },
  onUnload() {
    // Nothing would be left to end them.
    sessions?.end(() => true);
  },
});
