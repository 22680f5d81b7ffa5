import { once } from 'node:events';
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';

/**
 * Starts a server for lego's `httpreq` protocol. `provider` has `present(name, value)` and
 * `cleanup(name, value)`, and a call that throws gets a 500.
 */
export async function startDnsHook(provider) {
  const calls = [];
  const server = createServer(async (request, response) => {
    const { fqdn, value } = await json(request);
    const action = request.url.split('/').at(-1);
    calls.push({ path: request.url, fqdn, value, authorization: request.headers.authorization });

    try {
      await provider[action](fqdn.replace(/\.$/, ''), value);
      response.end();
    } catch (error) {
      response.writeHead(500).end(error.message);
    }
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');

  return {
    url: `http://127.0.0.1:${server.address().port}`,
    calls,
    stop: () => server.close().closeAllConnections(),
  };
}
