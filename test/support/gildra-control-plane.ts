import { createAuthority } from './authority.ts';
import { startOrigin } from './origin.ts';

export const toOrigin = (URL) => ({ Rules: [{ Matches: [{ Destinations: [{ URL }] }] }] });

/** Starts a minimal third-party control plane, with the three Gildra routes and no change feed. */
export async function startGildraControlPlane() {
  const authority = await createAuthority();
  const responses = new Map();

  const controlPlane = {
    edgeToken: 'gildra-token',
    ca: authority.ca,
    authority,
    responses,
    calls: [],
    /** An optional function of the path. It may delay the response, or return an error status. */
    intercept: undefined,
    count: (path) => controlPlane.calls.filter((call) => call === path).length,

    async add(name, config, { names = [name], ...options } = {}) {
      const { cert, key } = await authority.issue(names, options);
      responses.set(`/domains/${name}/cert`, { Cert: cert, Key: key });
      responses.set(`/domains/${name}/config`, config);
    },
  };

  const origin = await startOrigin(async ({ url, headers }, response) => {
    controlPlane.calls.push(url);
    const body = responses.get(url);
    const failure = await controlPlane.intercept?.(url);

    const isAuthorized = headers.authorization === `Bearer ${controlPlane.edgeToken}`;

    if (!isAuthorized) response.writeHead(401).end('no');
    else if (failure) response.writeHead(failure).end('failing');
    else if (!body) response.writeHead(404).end('not found');
    else response.end(JSON.stringify(body));
  });

  return Object.assign(controlPlane, { url: origin.url, close: origin.close });
}
