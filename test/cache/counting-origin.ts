import { startOrigin } from '../support/origin.ts';

export const FRESH = { 'cache-control': 'max-age=600' };

/**
 * An origin whose body is the number of the request. `answer` gives `{ status, body, ...headers }`,
 * and may be a function of the request and its number, which can wait. It can be replaced.
 */
export async function countingOrigin(answer = FRESH) {
  const origin = await startOrigin(async (request, response) => {
    const number = origin.requests.push(request.resume());
    const given = origin.answer;
    const {
      status = 200,
      body = `${number}`,
      ...headers
    } = typeof given === 'function' ? await given(request, number) : given;

    response.writeHead(status, headers).end(body);
  });

  const route = { proxy: { origins: [{ url: origin.url }] }, cache: true };
  const config = { httpsRedirect: false, routes: [route] };
  return Object.assign(origin, { answer, requests: [], route, config });
}

/** The bodies of `paths`, asked for one after another. */
export async function textsOf(client, paths, options) {
  const texts = [];
  for (const path of paths) texts.push((await client.fetch(path, options)).text);
  return texts;
}
