#!/usr/bin/env node
import { StartError } from '../config/directives.ts';
import { GRAFTKV_VERSION, REDIS_VERSION } from '../config/versions.ts';
import { UsageError } from './usage-error.ts';

const USAGE = `Usage:
  graftkv [file.conf] [--name value ...]         Run the server. Flags override the file.
  graftkv cli [-h host] [-p port] [command ...]  Send a command, or type them one by one.
  graftkv new NAME                               Make a folder with a module and its test.
  graftkv dev FILE [arg ...] [--inspect] [--name value ...]
                                                 Run a server that reloads the module on each save.
  graftkv check FILE [arg ...]                   Load a module, and print what it registers.
  graftkv --help | --version

Examples:
  graftkv --port 7000 --loadmodule ./my-module.ts
  graftkv /etc/valkey/valkey.conf --save ""
  graftkv cli -p 7000 SET greeting hello`;

/** Each command's code loads only when it is asked for: the client needs none of the server's. */
async function main(args: string[]): Promise<void> {
  const [first, ...rest] = args;
  switch (first) {
    case '-h':
    case '--help':
      return console.log(USAGE);
    case '-v':
    case '--version':
      return console.log(`graftkv v=${GRAFTKV_VERSION} redis_version=${REDIS_VERSION}`);
    case 'cli':
      return (await import('./client.ts')).runClient(rest);
    case 'new':
      return (await import('./scaffold.ts')).runNew(rest);
    case 'dev':
      return (await import('./dev.ts')).runDev(rest);
    case 'check':
      return (await import('./check.ts')).runCheck(rest);
    default:
      return (await import('./serve.ts')).serve(args);
  }
}

main(process.argv.slice(2)).catch((error: unknown) => {
  console.error(
    error instanceof StartError || error instanceof UsageError ? `graftkv: ${error.message}` : error,
  );
  process.exit(1);
});
