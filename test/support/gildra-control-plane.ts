import { createAuthority } from './authority.ts';
import { startOrigin } from './origin.ts';

export const toOrigin = (URL) => ({ Rules: [{ Matches: [{ Destinations: [{ URL }] }] }] });

/** A control plane such as an operator brings: the three routes, and no change feed. */
export async function startGildraControlPlane() {
  const authority = await createAuthority();
  const answers = new Map();

  const controlPlane = {
    edgeToken: 'gildra-token',
    ca: authority.ca,
    authority,
    answers,
    calls: [],
    /** Set to a function of the path, which may wait, or give a status to fail with. */
    intercept: undefined,
    count: (path) => controlPlane.calls.filter((call) => call === path).length,

    async add(name, config, { names = [name], ...options } = {}) {
      const { cert, key } = await authority.issue(names, options);
      answers.set(`/domains/${name}/cert`, { Cert: cert, Key: key });
      answers.set(`/domains/${name}/config`, config);
    },
  };

  const origin = await startOrigin(async ({ url, headers }, response) => {
    controlPlane.calls.push(url);
    const answer = answers.get(url);
    const failure = await controlPlane.intercept?.(url);

    const isAuthorized = headers.authorization === `Bearer ${controlPlane.edgeToken}`;

    if (!isAuthorized) response.writeHead(401).end('no');
    else if (failure) response.writeHead(failure).end('failing');
    else if (!answer) response.writeHead(404).end('not found');
    else response.end(JSON.stringify(answer));
  });

  return Object.assign(controlPlane, { url: origin.url, close: origin.close });
}
