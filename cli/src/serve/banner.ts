import { existsSync, readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import type { ControlPlane } from '@lintel/control-plane';
import type { Edge } from '@lintel/edge';
import { formatAuthority } from '@lintel/shared/names/authority';

const DEMO_NAME = 'hello.localhost';
const DEMO_DOMAIN = {
  name: DEMO_NAME,
  config: { routes: [{ respond: { body: 'Hello from Lintel\n' } }] },
};

export function describeListeners(
  edge: Edge | undefined,
  controlPlane: ControlPlane | undefined,
): string {
  const rows = [
    ...(edge?.connectors ?? []).map(({ type, host = '::', port }) => [
      type,
      formatAuthority(host, port),
    ]),
    controlPlane && ['api', controlPlane.url],
    controlPlane && ['dashboard', `${controlPlane.url}/`],
    edge && ['internal', formatAuthority(edge.internalAddress.host, edge.internalAddress.port)],
  ].filter((row) => row !== undefined);

  const lines = rows.map(([name = '', where]) => `  ${name.padEnd(10)}${where}\n`);
  return `Lintel is listening.\n\n${lines.join('')}`;
}

/** Returns commands to paste into another terminal. They read the token, so it is never printed. */
export function describeFirstSteps(
  edge: Edge,
  controlPlane: ControlPlane,
  dataDir: string,
): string {
  const https = edge.connectors.find(({ type }) => type === 'https');
  const register = (domain: object): string =>
    `  curl ${controlPlane.url}/v1/domains \\\n` +
    `    -H "Authorization: Bearer ${tokenExpression(controlPlane, dataDir)}" \\\n` +
    `    -H 'Content-Type: application/json' \\\n` +
    `    -d ${quote(JSON.stringify(domain))}\n`;
  const visit = (name: string): string =>
    https
      ? `  curl --cacert ${quote(resolve(dataDir, 'ca.pem'))} https://${name}:${https.port}/\n`
      : '';

  return [
    'Register a domain that needs no origin, and visit it:\n',
    register(DEMO_DOMAIN) + visit(DEMO_NAME),
    'Then put one in front of your own app:\n',
    register({ name: 'shop.localhost', origin: 'http://127.0.0.1:3000' }) + visit('shop.localhost'),
  ].join('\n');
}

function tokenExpression({ adminToken }: ControlPlane, dataDir: string): string {
  const file = resolve(dataDir, 'admin-token');
  const isInFile = existsSync(file) && readFileSync(file, 'utf8').trim() === adminToken;

  return isInFile ? `$(cat ${quote(file)})` : '$LINTEL_API_TOKEN';
}

function quote(text: string): string {
  return /^[\w./-]+$/.test(text) ? text : `'${text.replaceAll("'", `'\\''`)}'`;
}
