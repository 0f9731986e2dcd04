import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { TestContext } from 'vitest';
import { freePort, requirePeer } from './processes.ts';

/** A new authority in `dir`. */
export class Authority {
  readonly file: string;
  private readonly openssl: string;

  constructor(
    private readonly dir: string,
    skip: TestContext['skip'],
  ) {
    this.openssl = requirePeer('openssl', skip);
    this.file = this.request('authority', []).certFile;
  }

  /** A certificate for loopback whose common name is `name`, with the options that a client of this authority needs. */
  issue(name: string) {
    const signing = ['-CA', this.file, '-CAkey', join(this.dir, 'authority.key')];
    const files = this.request(name, [
      ...signing,
      '-addext',
      `subjectAltName=IP:127.0.0.1,URI:urn:test:${name}`,
    ]);
    const options = {
      cert: readFileSync(files.certFile),
      key: readFileSync(files.keyFile),
      ca: readFileSync(this.file),
    };
    return { ...files, options };
  }

  /** The flags for a server on a free TLS port. */
  async serverFlags() {
    const { certFile, keyFile } = this.issue('server');
    const port = await freePort();
    const files = ['--tls-cert-file', certFile, '--tls-key-file', keyFile, '--tls-ca-cert-file', this.file];
    return { port, flags: ['--tls-port', port, ...files] };
  }

  private request(name: string, extra: string[]) {
    const [certFile, keyFile] = [join(this.dir, `${name}.crt`), join(this.dir, `${name}.key`)];
    const key = ['-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:P-256', '-nodes', '-keyout', keyFile];
    const args = ['req', '-x509', ...key, '-subj', `/CN=${name}`, '-days', '2', '-out', certFile, ...extra];
    execFileSync(this.openssl, args, { stdio: 'pipe' });
    return { certFile, keyFile };
  }
}
