import { isIP } from 'node:net';
import { unmapped } from '../../../net/networks.ts';
import type { HeaderList } from '../../exchange/header-list.ts';

/** What one proxy reports about the request that it received. */
export interface Hop {
  for?: string | undefined;
  proto?: string | undefined;
  host?: string | undefined;
}

const MAX_HOPS = 32;
/** One `name=value`, where the value is a quoted string or holds no separator (RFC 7239 §4). */
const PAIR = /^\s*(for|proto|host)=(?:"((?:[^"\\]|\\.)*)"|([^\s"]*))\s*$/i;

/** Parses a Forwarded field. Returns the nearest hop first. */
export function parseForwarded(value: string): Hop[] {
  return splitFromRight(value, ',').map((element) => {
    const hop: Hop = {};

    for (const pair of splitFromRight(element, ';')) {
      const [, name, quoted, bare] = PAIR.exec(pair) ?? [];
      if (name) hop[name.toLowerCase() as keyof Hop] = quoted?.replace(/\\(.)/g, '$1') ?? bare;
    }
    return hop;
  });
}

/**
 * Parses the X-Forwarded-* fields. Returns the nearest hop first. Most proxies append to only one
 * of the lists and overwrite the others, so the lists can differ in length.
 */
export function parseXForwarded(headers: HeaderList): Hop[] {
  const list = (key: string): string[] => headers.tokens(key).slice(-MAX_HOPS).reverse();
  const addresses = list('x-forwarded-for');
  const protos = list('x-forwarded-proto');
  const hosts = list('x-forwarded-host');

  return Array.from({ length: Math.max(addresses.length, 1) }, (_, index) => ({
    for: addresses[index],
    proto: protos[index] ?? protos.at(-1),
    host: hosts[index] ?? hosts.at(-1),
  }));
}

/**
 * Returns the IP address in `192.0.2.1`, `192.0.2.1:80`, `::1` or `[::1]:80`, or undefined for
 * anything else, such as `unknown`.
 */
export function addressOf(node: string | undefined): string | undefined {
  if (node === undefined) return undefined;

  const [, bracketed, withPort] = /^\[([^\]]+)\](?::\w+)?$|^([\d.]+):\w+$/.exec(node) ?? [];
  const address = (bracketed ?? withPort ?? node).toLowerCase();
  return isIP(address) && !address.includes('%') ? unmapped(address) : undefined;
}

/**
 * Splits from the right, because trusted proxies append there. Read from the left, a client's
 * unclosed quote would swallow what they appended.
 */
function splitFromRight(text: string, separator: string): string[] {
  const parts: string[] = [];
  let end = text.length;
  let isQuoted = false;

  for (let index = end - 1; index >= -1 && parts.length < MAX_HOPS; index--) {
    if (text[index] === '"' && !(isQuoted && text[index - 1] === '\\')) isQuoted = !isQuoted;
    if (index >= 0 && (isQuoted || text[index] !== separator)) continue;

    const part = text.slice(index + 1, end).trim();
    if (part) parts.push(part);
    end = index;
  }

  return parts;
}
