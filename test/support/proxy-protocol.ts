import ipaddr from 'ipaddr.js';

const SIGNATURE = Buffer.from('\r\n\r\n\0\r\nQUIT\n');
const LOCAL = 0x20;
const PROXY = 0x21;
const UNSPECIFIED = 0x00;
const TCP_OVER_IPV4 = 0x11;
const TCP_OVER_IPV6 = 0x21;
/** Source port 51200 and destination port 443. */
const PORTS = [200, 0, 1, 187];
/** A NOOP extension (TLV), like the padding that an AWS NLB appends. */
const PADDING = [0x04, 0, 3, 0, 0, 0];

const v2 = (command, family, payload) =>
  Buffer.from([...SIGNATURE, command, family, 0, payload.length, ...payload]);

export function proxyV1(source) {
  return Buffer.from(`PROXY TCP${source.includes(':') ? 6 : 4} ${source} ${source} 51000 443\r\n`);
}

export function proxyV2(source) {
  const address = ipaddr.parse(source).toByteArray();
  const family = address.length === 4 ? TCP_OVER_IPV4 : TCP_OVER_IPV6;
  return v2(PROXY, family, [...address, ...address, ...PORTS, ...PADDING]);
}

export const proxyV2HealthCheck = () => v2(LOCAL, UNSPECIFIED, PADDING);
