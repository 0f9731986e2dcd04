#!/usr/bin/env node
import { StartError } from '../config/directives.ts';
import { GRAFTKV_VERSION, REDIS_VERSION } from '../config/versions.ts';
import { serve } from './serve.ts';

const USAGE = `Usage:
  graftkv [file.conf] [--name value ...]    Run the server. Flags override the file.
  graftkv --help | --version

Examples:
  graftkv --port 7000 --loadmodule ./my-module.ts
  graftkv /etc/valkey/valkey.conf --save ""
`;

async function main(args: string[]): Promise<void> {
  switch (args[0]) {
    case '-h':
    case '--help':
      return void process.stdout.write(USAGE);
    case '-v':
    case '--version':
      return void process.stdout.write(`graftkv v=${GRAFTKV_VERSION} redis_version=${REDIS_VERSION}\n`);
    default:
      return serve(args);
  }
}

main(process.argv.slice(2)).catch((error: unknown) => {
  console.error(error instanceof StartError ? `graftkv: ${error.message}` : error);
  process.exit(1);
});
