// graftkv/testing: a real server in a test, under vitest, node:test or any other runner.
import type { TestServer, TestServerOptions } from './api.ts';
import { RecordedServer } from './test-server.ts';

export type { LogLine, TestClock, TestServer, TestServerOptions } from './api.ts';

/** Starts a server with a fake clock. Close it when the test ends. */
export function startTestServer(options: TestServerOptions = {}): Promise<TestServer> {
  return RecordedServer.start(options);
}
