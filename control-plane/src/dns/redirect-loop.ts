// Finds the loop that a CDN causes if it takes HTTPS from visitors and connects to the edges over
// HTTP. The edge redirects each such request to HTTPS, which is where the visitor already was.

import type { DomainProblem } from '../store/domain-problems.ts';
import { type Hop, newToken, type Probe, type Prober } from './prober.ts';

/** The status with which an edge redirects to HTTPS. */
const PERMANENT_REDIRECT = 308;

/**
 * Visits the site's home page as a browser would, at the address that `probe` reached an edge
 * through. Returns `undefined` if a request got no response.
 */
export async function hasRedirectLoop(
  prober: Prober,
  host: string,
  { address, claimsHttps }: Probe,
): Promise<boolean | undefined> {
  const hops = await prober.follow('HEAD', prober.urlFor(host, `/?${newToken()}`), address);
  const last = hops.at(-1) as Hop;
  if (last.response) return isRedirectToHttps(last) && last.url.protocol === 'https:';

  // An edge's redirect names the edge's own HTTPS port, which need not be the CDN's.
  const edgeRedirects = hops.filter(isRedirectToHttps);
  if (edgeRedirects.length === 0) return undefined;
  if (claimsHttps || edgeRedirects.some(({ url }) => url.protocol === 'https:')) return true;
  if (last.url.port === '') return undefined;

  const onDefaultPort = new URL(last.url);
  onDefaultPort.port = '';
  const [retry] = await prober.follow('HEAD', onDefaultPort, address);
  return retry?.response && isRedirectToHttps(retry);
}

export function redirectLoopProblem(name: string): DomainProblem {
  return {
    code: 'redirect_loop',
    message: `Visitors to ${name} get a redirect loop, because its CDN takes HTTPS but connects to us over HTTP, which we redirect to HTTPS. Set the CDN to connect over HTTPS (at Cloudflare, change the SSL/TLS mode from Flexible to Full), or set httpsRedirect to false in the site's config.`,
  };
}

function isRedirectToHttps({ response, next }: Hop): boolean {
  return response?.status === PERMANENT_REDIRECT && next?.protocol === 'https:';
}
