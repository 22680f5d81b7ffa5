import { checkedText } from '../input/fields.ts';
import { hostOf, portSuffixOf } from '../names/authority.ts';

/** A FastCGI server's address, in the form that `net.connect` takes. */
export type FastCgiAddress = { path: string } | { host: string; port: number };

/** No operating system accepts a socket path of more than 107 bytes. */
const UNIX_SOCKET = /^(?:unix:)?(\/\P{Cc}{1,106})$/u;

export function parseFastCgiAddress(text: string): FastCgiAddress | undefined {
  const path = UNIX_SOCKET.exec(text)?.[1];
  if (path) return { path };

  const host = hostOf(text)?.replace(/^\[|\]$/g, '');
  const port = Number(portSuffixOf(text).slice(1));
  return host && port > 0 ? { host, port } : undefined;
}

export const fastCgiAddress = checkedText((text) =>
  parseFastCgiAddress(text) ? undefined : 'must be host:port, or unix:/path of at most 107 bytes',
);
