import { createHmac } from 'node:crypto';

export interface Webhook {
  readonly url: string;
  /** Signs each body, unless it is ''. */
  readonly secret: string;
}

/** Its messages leave the URL out, which may hold a secret. */
export function checkUrl(text: string): void {
  if (text === '') return;
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (url?.protocol !== 'http:' && url?.protocol !== 'https:')
    throw new Error('it must be an http or https URL, or empty');
  if (url.username || url.password)
    throw new Error('it cannot hold a password; set changefeed.secret instead');
}

/**
 * Resolves once the webhook has answered 2xx. A redirect is a failure: the data goes where the operator said.
 */
export async function post({ url, secret }: Webhook, payload: object, signal: AbortSignal): Promise<void> {
  const body = JSON.stringify(payload);
  const headers = new Headers({ 'content-type': 'application/json' });
  if (secret !== '')
    headers.set('x-graftkv-signature', `sha256=${createHmac('sha256', secret).update(body).digest('hex')}`);
  const response = await fetch(url, { method: 'POST', headers, body, redirect: 'manual', signal });
  await response.body?.cancel();
  if (!response.ok) throw new Error(`the webhook answered ${response.status}`);
}
