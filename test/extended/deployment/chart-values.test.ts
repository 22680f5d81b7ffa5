import { writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { parse, stringify } from 'yaml';
import { spawnLintel } from '../../support/lintel.ts';
import { scratchFolder } from '../../support/scratch.ts';
import { needs } from '../../support/tools.ts';
import { render } from './helm.ts';
import { exampleWith } from './manual.ts';

needs('helm');

const balancerCidrs = ['10.0.0.0/24'];
const autoscaling = { enabled: true };

test.each([
  ['image.repository is required', { image: {} }],
  ['/image/repository', { image: { repository: 'registry.example/lintel:1' } }],
  ['existingSecret or secrets.', { existingSecret: '' }],
  ["'replica' not allowed", { edge: { replica: 3 } }],
  ['/edge/shutdown/sleepSec', { edge: { shutdown: { sleepSec: '35s' } } }],
  ['/service/balancerCidrs/0', { service: { balancerCidrs: ['10.0.0.0'] } }],
  ['/service/annotations/port', { service: { annotations: { port: 8091 } } }],
  ['needs service.balancerCidrs', { service: { proxyProtocol: true } }],
  ['exclude each other', { service: { proxyProtocol: true, http3: true, balancerCidrs } }],
  ['needs service.type LoadBalancer', { service: { type: 'ClusterIP' } }],
  ["block the NLB's health checks", { networkPolicy: { enabled: true } }],
  [
    'block Prometheus',
    {
      service: { balancerCidrs },
      networkPolicy: { enabled: true },
      serviceMonitor: { enabled: true },
    },
  ],
  ['needs settings.controlPlane.delegation.zone', { dns: { enabled: true } }],
  [
    'needs settings.controlPlane.delegation.nameServers',
    {
      dns: { enabled: true },
      settings: { controlPlane: { delegation: { zone: 'acme.example' } } },
    },
  ],
  ['above maxReplicas', { edge: { autoscaling: { ...autoscaling, minReplicas: 30 } } }],
  ['needs edge.resources.requests.cpu', { edge: { autoscaling, resources: { requests: null } } }],
  ['settings.edge.controlPlane.url is required', { controlPlane: { enabled: false } }],
  ['set redis.urlFromSecret to false', { settings: { redis: { cluster: { nodes: ['r:1'] } } } }],
  ['use edge.shutdown', { settings: { edge: { shutdown: { sleepSec: 500 } } } }],
  ['use secrets.adminToken', { settings: { controlPlane: { adminToken: 'plain' } } }],
])('bad values fail with "%s"', async (message, values) => {
  const { stderr } = await render(values).catch((error) => error);
  expect(stderr).toContain(message);
});

test.each(['lintel-edge', 'lintel-control-plane'])(
  "Lintel accepts the settings that the manual's values generate for %s",
  async (name) => {
    using folder = scratchFolder();
    const chart = await render(parse(exampleWith('existingSecret:')));
    const withoutSecrets = (key, value) => (`${key}`.endsWith('File') ? undefined : value);
    const { redis: _, ...settings } = chart.settings(name);
    writeFileSync(folder.file('lintel.yaml'), stringify(settings, withoutSecrets));

    const check = spawnLintel(['config', 'check'], { cwd: folder.path });
    expect((await check.exited).code, check.output).toBe(0);
  },
);
