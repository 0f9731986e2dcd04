import { boolean, integer, oneOf, reject, single, text } from '../setting.ts';

/** Oldest first, as Node names them. */
export const TLS_VERSIONS = ['TLSv1', 'TLSv1.1', 'TLSv1.2', 'TLSv1.3'] as const;

/** The versions that a value of `tls-protocols` names, oldest first. */
export function tlsVersionsIn(protocols: string): (typeof TLS_VERSIONS)[number][] {
  const words = protocols.toLowerCase().split(' ').filter(Boolean);
  const versions = TLS_VERSIONS.filter((version) => words.includes(version.toLowerCase()));
  return versions.length === new Set(words).size
    ? versions
    : reject(`use a combination of ${TLS_VERSIONS.join(', ')}`);
}

export const tlsSettings = {
  'tls-port': integer(0, { summary: 'The TCP port for TLS; 0 for none.', max: 65_535 }),
  'tls-cert-file': text('', { summary: "The server's certificate and its chain, in PEM." }),
  'tls-key-file': text('', { summary: 'Its private key.' }),
  'tls-key-file-pass': text('', { summary: "That key's passphrase.", sensitive: true }),
  'tls-client-cert-file': text('', {
    summary: "The certificate to show a primary, if not the server's own.",
  }),
  'tls-client-key-file': text('', { summary: 'Its private key.' }),
  'tls-client-key-file-pass': text('', { summary: "That key's passphrase.", sensitive: true }),
  'tls-ca-cert-file': text('', {
    summary: "The authorities that clients' and a primary's certificates must come from.",
  }),
  'tls-ca-cert-dir': text('', { summary: 'A folder of such authorities.' }),
  'tls-auth-clients': oneOf('yes', ['yes', 'no', 'optional'], {
    summary: 'Whether a client must show a certificate.',
  }),
  'tls-auth-clients-user': oneOf('off', ['CN', 'URI', 'off'], {
    summary: "The field of a client's certificate that names the ACL user that it starts as.",
  }),
  'tls-replication': boolean(false, { summary: 'Whether a replica reaches its primary through TLS.' }),
  'tls-protocols': single(
    '',
    { summary: 'The oldest and newest versions allowed, such as `"TLSv1.2 TLSv1.3"`.' },
    (word) => tlsVersionsIn(word).join(' '),
  ),
  'tls-ciphers': text('', { summary: 'The ciphers for TLS 1.2 and older, as OpenSSL lists them.' }),
  'tls-ciphersuites': text('', { summary: 'The cipher suites for TLS 1.3.' }),
  'tls-prefer-server-ciphers': boolean(false, { summary: "Whether the server's order of ciphers decides." }),
  'tls-dh-params-file': text('', { summary: 'Parameters for Diffie-Hellman ciphers.' }),
  'tls-session-caching': boolean(true, { summary: 'Whether a client may resume an earlier session.' }),
  'tls-session-cache-timeout': integer(300, { summary: 'For how many seconds it may.', max: 2 ** 31 - 1 }),
};
