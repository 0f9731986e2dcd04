// Posts the entries of a stream to a webhook, in order and at least once:
//   CONFIG SET changefeed.stream orders changefeed.url <url>
import { defineModule, type Host } from 'graftkv/module';
import { Feed, type Settings } from './feed.ts';
import { checkUrl } from './webhook.ts';

/** Each load and each reload runs this file anew, so each has its own. */
let feed: Feed | undefined;

function declareSettings({ config }: Host, apply: () => void): () => Settings {
  const stream = config.string('stream', { summary: 'The key of the stream to send.', default: '', apply });
  const db = config.integer('db', { summary: 'The database of that stream.', default: 0, min: 0, apply });
  const url = config.string('url', {
    summary: 'Where to post. Nothing is sent while it is empty.',
    default: '',
    sensitive: true,
    validate: checkUrl,
    apply,
  });
  const secret = config.string('secret', {
    summary: 'The key that signs each request.',
    default: '',
    sensitive: true,
    apply,
  });
  const batchSize = config.integer('batch-size', {
    summary: 'The most entries in one request.',
    default: 100,
    min: 1,
    max: 10_000,
  });
  const timeout = config.integer('timeout', {
    summary: 'How many milliseconds the webhook has to answer.',
    default: 10_000,
    min: 1,
  });
  return () => ({
    stream: stream.value,
    db: db.value,
    url: url.value,
    secret: secret.value,
    batchSize: batchSize.value,
    timeoutMs: timeout.value,
  });
}

export default defineModule({
  name: 'changefeed',
  version: 1,
  onLoad(host) {
    const settings = declareSettings(host, () => feed?.tryNow());
    feed = new Feed(host, settings);
    host.onKeyspaceEvent(['stream'], (_, { event, key, db }) => {
      if (event !== 'xadd') return;
      const source = settings();
      if (key === source.stream && db === source.db) feed?.wake();
    });
    host.addInfoSection('delivery', () => feed?.statistics ?? {});
  },
  onUnload() {
    feed?.stop();
  },
});
