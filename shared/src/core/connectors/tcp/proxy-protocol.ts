import { isIPv4, isIPv6 } from 'node:net';
import ipaddr from 'ipaddr.js';
import { unmapped } from '../../../net/networks.ts';
import { startsWith } from './preamble.ts';

export type ProxyHeader =
  /** `source` is absent if the connection is the load balancer's own, such as a health check. */
  { kind: 'valid'; length: number; source?: string } | { kind: 'absent' | 'invalid'; length: 0 };

const ABSENT: ProxyHeader = { kind: 'absent', length: 0 };
const INVALID: ProxyHeader = { kind: 'invalid', length: 0 };

const V1_SIGNATURE = Buffer.from('PROXY ');
const V1_MAX_LENGTH = 107;
const V1_LINE = /^PROXY TCP([46]) (\S+) (\S+) (\d{1,5}) (\d{1,5})$/;

const V2_SIGNATURE = Buffer.from('\r\n\r\n\0\r\nQUIT\n');
const V2_FIXED_LENGTH = 16;
/**
 * The limit for addresses and extensions. The format allows 64 KiB, but load balancers send under
 * 200 bytes.
 */
const V2_MAX_PAYLOAD = 4096;
const V2_LOCAL = 0x20;
const V2_PROXY = 0x21;
const V2_ADDRESS_BYTES: Record<number, number> = { 1: 4, 2: 16 };

/** Parses version 1 or 2 of HAProxy's PROXY protocol. Returns undefined if it needs more bytes. */
export function parseProxyHeader(bytes: Buffer): ProxyHeader | undefined {
  const isV1 = startsWith(bytes, V1_SIGNATURE);
  if (isV1) return parseV1(bytes);

  const isV2 = startsWith(bytes, V2_SIGNATURE);
  if (isV2) return parseV2(bytes);

  return isV1 === false && isV2 === false ? ABSENT : undefined;
}

function parseV1(bytes: Buffer): ProxyHeader | undefined {
  const end = bytes.subarray(0, V1_MAX_LENGTH).indexOf('\r\n');
  if (end === -1) return bytes.length < V1_MAX_LENGTH ? undefined : INVALID;

  const length = end + 2;
  const line = bytes.toString('latin1', 0, end);
  if (/^PROXY UNKNOWN( |$)/.test(line)) return { kind: 'valid', length };

  const [, family, source = '', destination = '', ...ports] = V1_LINE.exec(line) ?? [];
  const isAddress = family === '4' ? isIPv4 : isIPv6;
  const isValid =
    isAddress(source) && isAddress(destination) && ports.every((port) => Number(port) <= 65_535);

  return isValid ? { kind: 'valid', length, source: unmapped(source.toLowerCase()) } : INVALID;
}

function parseV2(bytes: Buffer): ProxyHeader | undefined {
  if (bytes.length < V2_FIXED_LENGTH) return undefined;

  const command = bytes.readUInt8(12);
  const payloadLength = bytes.readUInt16BE(14);
  if ((command !== V2_LOCAL && command !== V2_PROXY) || payloadLength > V2_MAX_PAYLOAD) {
    return INVALID;
  }

  const length = V2_FIXED_LENGTH + payloadLength;
  if (bytes.length < length) return undefined;

  const addressBytes = V2_ADDRESS_BYTES[bytes.readUInt8(13) >> 4];
  if (command === V2_LOCAL || !addressBytes) return { kind: 'valid', length };

  // The payload starts with the source and destination addresses, followed by their two ports.
  if (payloadLength < 2 * addressBytes + 4) return INVALID;

  const octets = [...bytes.subarray(V2_FIXED_LENGTH, V2_FIXED_LENGTH + addressBytes)];
  const source = ipaddr.process(ipaddr.fromByteArray(octets).toString()).toString();
  return { kind: 'valid', length, source };
}
