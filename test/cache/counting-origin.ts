import { startOrigin } from '../support/origin.ts';

export const FRESH = { 'cache-control': 'max-age=600' };

/**
 * Starts an origin whose response body defaults to the request's sequence number. `reply` is
 * `{ status, body, ...headers }`, or a function of the request and its number that returns or
 * resolves to that. A test can replace `origin.reply` at any time.
 */
export async function countingOrigin(reply = FRESH) {
  const origin = await startOrigin(async (request, response) => {
    const number = origin.requests.push(request.resume());
    const current = origin.reply;
    const {
      status = 200,
      body = `${number}`,
      ...headers
    } = typeof current === 'function' ? await current(request, number) : current;

    response.writeHead(status, headers).end(body);
  });

  const route = { proxy: { origins: [{ url: origin.url }] }, cache: true };
  const config = { httpsRedirect: false, routes: [route] };
  return Object.assign(origin, { reply, requests: [], route, config });
}

/** Requests `paths` one after another, and returns the response bodies. */
export async function textsOf(client, paths, options) {
  const texts = [];
  for (const path of paths) texts.push((await client.fetch(path, options)).text);
  return texts;
}
