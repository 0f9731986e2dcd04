// The `tls-*` settings, as Node's options. Each function throws an error that names the setting at fault.
import { constants } from 'node:crypto';
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join, resolve } from 'node:path';
import {
  type ConnectionOptions,
  DEFAULT_CIPHERS,
  type SecureContextOptions,
  type TlsOptions,
} from 'node:tls';
import type { Settings } from '../config/settings/index.ts';
import { tlsVersionsIn } from '../config/settings/tls.ts';
import { messageOf } from '../resp/errors.ts';

type PathSetting = Extract<keyof Settings, `tls-${string}-${'file' | 'dir'}`>;

/** For a listener. */
export function tlsServerOptions(settings: Settings): TlsOptions {
  const asksForCertificate = settings['tls-auth-clients'] !== 'no';
  return {
    ...sharedOptions(settings),
    ...identity(settings, 'tls'),
    ca: asksForCertificate ? authorities(settings) : undefined,
    requestCert: asksForCertificate,
    rejectUnauthorized: settings['tls-auth-clients'] === 'yes',
    dhparam:
      settings['tls-dh-params-file'] === '' ? undefined : read(settings, 'tls-dh-params-file', readFile),
    honorCipherOrder: settings['tls-prefer-server-ciphers'],
    secureOptions: settings['tls-session-caching'] ? 0 : constants.SSL_OP_NO_TICKET,
    sessionTimeout: settings['tls-session-cache-timeout'],
  };
}

/** For the link to a primary, under `tls-replication`. As in Valkey, the authority vouches for it, not its name. */
export function tlsClientOptions(settings: Settings): ConnectionOptions {
  return {
    ...sharedOptions(settings),
    ...identity(settings, settings['tls-client-cert-file'] === '' ? 'tls' : 'tls-client'),
    ca: authorities(settings),
    checkServerIdentity: () => undefined,
  };
}

function sharedOptions(settings: Settings): SecureContextOptions {
  const versions = tlsVersionsIn(settings['tls-protocols']);
  // Node takes both kinds in one list, and turns off the versions of a kind that the list lacks.
  const defaults = (isSuite: boolean): string =>
    DEFAULT_CIPHERS.split(':')
      .filter((name) => name.startsWith('TLS_') === isSuite)
      .join(':');
  const ciphers = `${settings['tls-ciphersuites'] || defaults(true)}:${settings['tls-ciphers'] || defaults(false)}`;
  return { minVersion: versions[0], maxVersion: versions.at(-1), ciphers };
}

function identity(settings: Settings, prefix: 'tls' | 'tls-client'): SecureContextOptions {
  return {
    cert: read(settings, `${prefix}-cert-file`, readFile),
    key: read(settings, `${prefix}-key-file`, readFile),
    passphrase: settings[`${prefix}-key-file-pass`] || undefined,
  };
}

/** Never empty: Node would then trust every public authority. */
function authorities(settings: Settings): Buffer[] {
  const found = [
    ...(settings['tls-ca-cert-file'] === '' ? [] : [read(settings, 'tls-ca-cert-file', readFile)]),
    ...(settings['tls-ca-cert-dir'] === '' ? [] : read(settings, 'tls-ca-cert-dir', readFolder)),
  ].filter((content) => content.includes('-----BEGIN'));
  if (found.length > 0) return found;
  throw new Error(
    'tls-ca-cert-file or tls-ca-cert-dir must hold a PEM certificate, to check those of peers against',
  );
}

function readFile(path: string): Buffer {
  return readFileSync(path);
}

function readFolder(folder: string): Buffer[] {
  const paths = readdirSync(folder).map((name) => join(folder, name));
  return paths.filter((path) => statSync(path).isFile()).map(readFile);
}

function read<Content>(settings: Settings, name: PathSetting, reader: (path: string) => Content): Content {
  if (settings[name] === '') throw new Error(`${name} is not set`);
  try {
    return reader(resolve(settings.dir, settings[name]));
  } catch (error) {
    throw new Error(`cannot read ${name} (${messageOf(error)})`);
  }
}
