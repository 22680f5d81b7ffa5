import { writeFileSync } from 'node:fs';
import { afterAll, expect, test } from 'vitest';
import { scratchFolder } from '../../../test/support/scratch.ts';
import { loadSettings } from './load-settings.ts';

const folder = scratchFolder();
afterAll(folder.remove);

function written(name, content) {
  writeFileSync(folder.file(name), content);
  return folder.file(name);
}

const load = (content, environment = {}, flags = []) =>
  loadSettings({ files: [written('lintel.yaml', content)], environment, flags }).settings;

const CLEAN =
  'dataDir: ./données\nedge:\n  gildraHeaders: true\n  connectors:\n    - { type: http, port: 81 }\n';

test("the order of precedence is flags, Lintel's variables, Gildra's variables, then the file", () => {
  const file = 'edge: { internal: { host: a, port: 1 } }';
  const flag = { flag: '--set', setting: 'edge.internal.port', text: '4' };

  expect(load(file).edge.internal).toEqual({ host: 'a', port: 1 });
  expect(load(file, { INTERNAL_PORT: '2' }).edge.internal).toEqual({ host: 'a', port: 2 });
  expect(
    load(file, { INTERNAL_PORT: '2', LINTEL_EDGE_INTERNAL_PORT: '3' }).edge.internal.port,
  ).toBe(3);
  expect(load(file, { LINTEL_EDGE_INTERNAL_PORT: '3' }, [flag]).edge.internal.port).toBe(4);
});

test("Gildra's variables set the matching settings", () => {
  const { edge } = load('', {
    SHUTDOWN_SLEEP_SEC: '35',
    CONCURRENT_FETCH_ROUTING_CONFIG: 'no',
    CONFIG_CACHE_SECONDS: '0',
    CERT_CACHE_SECONDS: '60',
  });

  expect(edge).toMatchObject({
    shutdown: { sleepSec: 35, timeoutSec: 30 },
    lookups: { prefetchConfig: false, configTtlSec: 0, certificateTtlSec: 60 },
  });
});

test('variables set whole lists, and single items', () => {
  const { connectors } = load(CLEAN, {
    LINTEL_EDGE_CONNECTORS: '[{"type": "https"}]',
    LINTEL_EDGE_CONNECTORS_0_PROXY_PROTOCOL_FROM: '10.0.0.0/8, ::1',
    LINTEL_EDGE_CONNECTORS_1_TYPE: 'http',
  }).edge;

  expect(connectors).toMatchObject([
    { type: 'https', port: 443, proxyProtocol: { from: ['10.0.0.0/8', '::1'] } },
    { port: 80 },
  ]);
});

test('a secret comes from a file without its final line break, and stays text', () => {
  const file = written('token', '\ufeff0123\r\n');

  expect(load('', { LINTEL_CONTROL_PLANE_ADMIN_TOKEN_FILE: file }).controlPlane.adminToken).toBe(
    '0123',
  );
  expect(load(`controlPlane: { adminTokenFile: ${file} }`).controlPlane.adminToken).toBe('0123');
  expect(load('controlPlane: { adminToken: 0123 }').controlPlane.adminToken).toBe('0123');
});

test.each([
  ['LINTEL_REDIS_ULR', 'LINTEL_REDIS_URL'],
  ['LINTEL_EDGE_CONNECTORS_2_PROT', 'LINTEL_EDGE_CONNECTORS_0_PORT'],
  ['LINTEL_ENCRYPTION_KEY_FIEL', 'LINTEL_ENCRYPTION_KEY_FILE'],
])('%s is refused as a misspelling', (name, nearest) => {
  expect(() => load('', { [name]: '1' })).toThrow(
    `${name}: unknown variable; the nearest known one is ${nearest}`,
  );
});

test('LINTEL_ variables that are not settings are ignored', () => {
  const names = [
    'API_URL',
    'API_TOKEN',
    'API_TOKEN_FILE',
    'CONFIG',
    'SKIP_HTTP3',
    'EDGE_SERVICE_PORT',
    'EDGE_PORT_443_TCP_PORT',
  ];
  expect(load('', Object.fromEntries(names.map((name) => [`LINTEL_${name}`, '1'])))).toEqual(
    load(''),
  );
});

test('the secret files of an unused section need not exist', () => {
  const files = [written('both.yaml', 'edge: { controlPlane: { tokenFile: missing } }')];

  expect(loadSettings({ files, environment: {}, unused: 'edge' }).settings).toEqual(load(''));
  expect(() => loadSettings({ files, environment: {} })).toThrow('missing cannot be read');
});

test('empty variables, and those that Kubernetes sets for a Service, are ignored', () => {
  const environment = {
    LINTEL_CONTROL_PLANE_PORT: 'tcp://10.0.0.1:8090',
    LINTEL_SERVICE_HOST: '10.0.0.1',
    LINTEL_DATA_DIR: '',
  };
  expect(load('', environment)).toEqual(load(''));
});

test.each([
  ['a byte-order mark', `\ufeff${CLEAN}`],
  ['CRLF', CLEAN.replaceAll('\n', '\r\n')],
  ['CR', CLEAN.replaceAll('\n', '\r')],
  ['UTF-16', Buffer.from(`\ufeff${CLEAN}`, 'utf16le')],
  ['big-endian UTF-16 without a mark', Buffer.from(CLEAN, 'utf16le').swap16()],
  ['quoted values', CLEAN.replace(/81|true/g, '"$&"')],
  ['a choice in capitals', CLEAN.replace('http', 'HTTP')],
  ['an empty section', `${CLEAN}controlPlane:\n`],
  ['a merge key', CLEAN.replace('type: http', '<<: { type: http }')],
  [
    'JSON with tabs',
    JSON.stringify(
      {
        dataDir: './données',
        edge: { gildraHeaders: true, connectors: [{ type: 'http', port: 81 }] },
      },
      null,
      '\t',
    ),
  ],
])('a file with %s reads like a clean one', (_, content) => {
  expect(load(content)).toEqual(load(CLEAN));
});

test.each([
  [
    `${CLEAN}    - { type: http, prot: 1 }`,
    ':6: unknown key edge.connectors[1].prot; the nearest known key is port',
  ],
  [
    `${CLEAN}    - { type: http, publicPort: 1 }`,
    ':6: edge.connectors[1].publicPort: is not a known field',
  ],
  [`${CLEAN}    - { port: 1 }`, ':6: edge.connectors[1].type:'],
  [`${CLEAN}  internal:\n    port: 70000`, ':7: edge.internal.port:'],
  [`${CLEAN}  internal: [1]`, ':6: edge.internal:'],
  [`${CLEAN}dataDir: twice`, ':6: Map keys must be unique'],
  ['edge:\n\tinternal: {}', ':2: Tabs are not allowed'],
  ['edge: *nothing', ':1: the alias names no anchor'],
  ['edge:\u00a0{}\nlog: {}', ':1: it holds a no-break space'],
  ['```yaml\nedge: {}\n```', ':1: it is a Markdown fence'],
  ['// note\n{}', ':1: comments start with #'],
  ['just words', ':1: the settings:'],
  [Buffer.from(CLEAN, 'latin1'), 'line 1 is not valid UTF-8; save the file as UTF-8'],
])('bad file %# names its line and the cause', (content, message) => {
  expect(() => load(content)).toThrow(message);
});
