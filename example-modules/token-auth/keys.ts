import { createPublicKey, type JsonWebKey, type KeyObject, verify } from 'node:crypto';

type Algorithm = 'EdDSA' | 'ES256' | 'RS256';

const SHORTEST_RSA_BITS = 2048;

/** A public key of the issuer. Its kind fixes the algorithm, so a token cannot choose a weaker one. */
export class SigningKey {
  readonly algorithm: Algorithm;
  /** Tells this key from any other, even one that takes over its `kid`. */
  readonly identity: string;
  private readonly key: KeyObject;

  constructor(jwk: JsonWebKey) {
    if (jwk.d !== undefined) throw new Error('one of the keys is private; give only the public ones');
    this.key = createPublicKey({ key: jwk, format: 'jwk' });
    this.algorithm = algorithmOf(this.key);
    this.identity = this.key.export({ type: 'spki', format: 'der' }).toString('base64');
  }

  hasSigned(content: string, signature: Buffer): boolean {
    const digest = this.algorithm === 'EdDSA' ? null : 'sha256';
    return verify(digest, Buffer.from(content), { key: this.key, dsaEncoding: 'ieee-p1363' }, signature);
  }
}

/** The signing keys of a JSON Web Key Set. It throws for a set that is not fit to use. */
export function parseKeySet(text: string): SigningKey[] {
  if (text === '') return [];
  const keys: JsonWebKey[] | undefined = JSON.parse(text)?.keys;
  if (!Array.isArray(keys)) throw new Error('it must be a JSON Web Key Set, such as {"keys":[...]}');
  return keys.filter(({ use }) => use !== 'enc').map((jwk) => new SigningKey(jwk));
}

function algorithmOf({ asymmetricKeyType: type, asymmetricKeyDetails: details }: KeyObject): Algorithm {
  if (type === 'ed25519') return 'EdDSA';
  if (type === 'ec' && details?.namedCurve === 'prime256v1') return 'ES256';
  if (type === 'rsa' && (details?.modulusLength ?? 0) >= SHORTEST_RSA_BITS) return 'RS256';
  throw new Error(`a key must be Ed25519, P-256, or RSA of at least ${SHORTEST_RSA_BITS} bits`);
}
