import ipaddr from 'ipaddr.js';

const SIGNATURE = Buffer.from('\r\n\r\n\0\r\nQUIT\n');
/** An extension of the kind that an AWS NLB appends. */
const PADDING = [0x04, 0, 3, 0, 0, 0];

const v2 = (command, family, payload) =>
  Buffer.from([...SIGNATURE, command, family, 0, payload.length, ...payload]);

export function proxyV1(source) {
  return Buffer.from(`PROXY TCP${source.includes(':') ? 6 : 4} ${source} ${source} 51000 443\r\n`);
}

export function proxyV2(source) {
  const address = ipaddr.parse(source).toByteArray();
  return v2(0x21, address.length === 4 ? 0x11 : 0x21, [
    ...address,
    ...address,
    200,
    0,
    1,
    187,
    ...PADDING,
  ]);
}

export const proxyV2HealthCheck = () => v2(0x20, 0x00, PADDING);
