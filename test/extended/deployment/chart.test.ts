import { expect, test } from 'vitest';
import { needs } from '../../support/tools.ts';
import { DELEGATION, NLB, render } from './helm.ts';

needs('helm');

const EDGE = 'lintel-edge';
const CONTROL_PLANE = 'lintel-control-plane';

const secretsOf = ({ spec }) =>
  spec.volumes
    .flatMap(({ projected }) => projected?.sources ?? [])
    .map(({ secret }) => `${secret.name}/${secret.items[0].key}`);

test('the grace period and the deregistration delay follow the sleep and the drain', async () => {
  const chart = await render({ edge: { shutdown: { sleepSec: 100, timeoutSec: 600 } } });
  const { annotations } = chart.find('Service', EDGE).metadata;

  expect(chart.settings(EDGE).edge.shutdown).toEqual({ sleepSec: 100, timeoutSec: 600 });
  expect(chart.pod(EDGE).spec.terminationGracePeriodSeconds).toBe(710);
  expect(annotations[`${NLB}-target-group-attributes`].split(',')).toEqual([
    'deregistration_delay.timeout_seconds=710',
    'preserve_client_ip.enabled=true',
    'proxy_protocol_v2.enabled=false',
    'target_health_state.unhealthy.connection_termination.enabled=false',
    'target_health_state.unhealthy.draining_interval_seconds=710',
  ]);
});

test('UDP 443 shares a listener with TCP, and is allowed by the network policy', async () => {
  const chart = await render({
    service: { http3: true, balancerCidrs: ['10.0.0.0/24'] },
    networkPolicy: { enabled: true },
  });
  const { metadata, spec } = chart.find('Service', EDGE);
  const [open, internal] = chart.find('NetworkPolicy', EDGE).spec.ingress;

  expect(metadata.annotations[`${NLB}-enable-tcp-udp-listener`]).toBe('true');
  expect(spec.ports.map(({ port, protocol }) => `${port}/${protocol}`)).toEqual([
    '80/TCP',
    '443/TCP',
    '443/UDP',
  ]);
  expect(open).toEqual({
    ports: spec.ports.map(({ protocol, targetPort }) => ({ protocol, port: targetPort })),
  });
  expect(internal.from).toEqual([{ ipBlock: { cidr: '10.0.0.0/24' } }]);
});

test("DNS gets a load balancer of its own, and leaves the sites' one as it was", async () => {
  const values = {
    service: {
      proxyProtocol: true,
      balancerCidrs: ['10.0.0.0/24'],
      sourceRanges: ['203.0.113.0/24'],
      annotations: { team: 'web' },
    },
    edge: { connector: { limits: { maxStreams: 100 } } },
    networkPolicy: { enabled: true },
  };
  const dns = { enabled: true, annotations: { zone: 'acme' }, connector: { limits: { slip: 1 } } };
  const chart = await render({ ...values, dns, settings: DELEGATION });
  const { metadata, spec } = chart.find('Service', `${EDGE}-dns`);

  expect(chart.find('Service', EDGE)).toEqual((await render(values)).find('Service', EDGE));
  expect(spec.ports.map(({ port, protocol }) => `${port}/${protocol}`)).toEqual([
    '53/TCP',
    '53/UDP',
  ]);
  expect(spec.selector).toEqual(chart.find('Service', EDGE).spec.selector);
  expect(spec).not.toHaveProperty('loadBalancerSourceRanges');
  expect(metadata.annotations).not.toHaveProperty('team');
  expect(metadata.annotations).toMatchObject({
    zone: 'acme',
    [`${NLB}-enable-tcp-udp-listener`]: 'true',
    [`${NLB}-target-group-attributes`]: expect.stringContaining('proxy_protocol_v2.enabled=false'),
  });

  for (const { protocol, targetPort: port } of spec.ports) {
    expect(chart.settings(EDGE).edge.connectors).toContainEqual({
      type: 'dns',
      port,
      ...dns.connector,
    });
    expect(chart.find('NetworkPolicy', EDGE).spec.ingress[0].ports).toContainEqual({
      protocol,
      port,
    });
    expect(chart.pod(EDGE).spec.containers[0].ports).toContainEqual(
      expect.objectContaining({ protocol, containerPort: port }),
    );
  }
});

test('values that were saved without a dns section still render', async () => {
  expect((await render({ dns: null })).manifests).toEqual((await render()).manifests);
});

test('with no peers listed, only edges reach the API and nothing reaches the internal port', async () => {
  const chart = await render({
    service: { nlb: { enabled: false } },
    networkPolicy: { enabled: true },
  });
  const matchLabels = chart.find('Deployment', EDGE).spec.selector.matchLabels;

  expect(JSON.stringify(chart.find('NetworkPolicy', EDGE).spec)).not.toContain('8091');
  expect(chart.find('NetworkPolicy', CONTROL_PLANE).spec.ingress).toEqual([
    { ports: [{ protocol: 'TCP', port: 8090 }], from: [{ podSelector: { matchLabels } }] },
  ]);
  expect(chart.find('Service', EDGE).metadata.annotations).toBeUndefined();
});

test('every selector picks the pods of its own half, and only those', async () => {
  const chart = await render({
    service: { balancerCidrs: ['10.0.0.0/24'] },
    networkPolicy: { enabled: true, metricsFrom: [{ podSelector: {} }] },
    serviceMonitor: { enabled: true },
  });

  for (const { kind, metadata, spec } of chart.manifests.filter(({ spec }) => spec)) {
    const own = metadata.name.replace(/-internal$/, '');
    const spread = spec.template?.spec.topologySpreadConstraints ?? [];
    const selectors = [spec.selector ?? spec.podSelector, ...spread.map((it) => it.labelSelector)];

    for (const selector of selectors) {
      const labels = Object.entries(selector.matchLabels ?? selector);
      const picked = [EDGE, CONTROL_PLANE].filter((name) =>
        labels.every(([key, value]) => chart.pod(name).metadata.labels[key] === value),
      );
      expect(picked, `${kind} ${metadata.name}`).toEqual([own]);
    }
  }
});

test('each half reads only the secrets that it needs, from Secrets that already exist', async () => {
  const chart = await render({ secrets: { databaseUrl: { name: 'database', key: 'uri' } } });

  expect(chart.manifests.map(({ kind }) => kind)).not.toContain('Secret');
  expect(secretsOf(chart.pod(EDGE))).toEqual(['lintel/edge-token', 'lintel/redis-url']);
  expect(secretsOf(chart.pod(CONTROL_PLANE))).toEqual([
    'lintel/admin-token',
    'lintel/edge-token',
    'lintel/encryption-key',
    'database/uri',
  ]);
});

test("a change to one half's settings replaces only that half's pods", async () => {
  const before = await render();
  const after = await render({ settings: { edge: { accessLog: false } } });

  expect(after.settings(EDGE).edge.accessLog).toBe(false);
  expect(after.pod(EDGE)).not.toEqual(before.pod(EDGE));
  expect(after.pod(CONTROL_PLANE)).toEqual(before.pod(CONTROL_PLANE));
});

test('edge.connector reaches every connector', async () => {
  const connector = { limits: { maxBodyBytes: 10_000_000_000 } };
  const chart = await render({ service: { http3: true }, edge: { connector } });

  expect(chart.settings(EDGE).edge.connectors).toMatchObject([connector, connector, connector]);
});

test('with autoscaling, an upgrade leaves the number of edges alone', async () => {
  const chart = await render({ edge: { autoscaling: { enabled: true } } });
  const { kind, name } = chart.find('HorizontalPodAutoscaler', EDGE).spec.scaleTargetRef;

  expect(chart.find(kind, name).spec).not.toHaveProperty('replicas');
  expect((await render()).find(kind, name).spec.replicas).toBe(3);
});

test('edges can run alone, for a control plane elsewhere and without Redis', async () => {
  const chart = await render({
    controlPlane: { enabled: false },
    redis: { urlFromSecret: false },
    settings: { edge: { controlPlane: { url: 'https://domains.example' } } },
  });

  expect(chart.manifests.filter(({ metadata }) => metadata.name === CONTROL_PLANE)).toEqual([]);
  expect(chart.settings(EDGE).edge.controlPlane.url).toBe('https://domains.example');
  expect(chart.settings(EDGE).redis).toBeUndefined();
  expect(secretsOf(chart.pod(EDGE))).toEqual(['lintel/edge-token']);
});

test('the longest release name still produces valid Service names', async () => {
  const { manifests } = await render(
    { dns: { enabled: true }, settings: DELEGATION },
    'r'.repeat(53),
  );
  const names = manifests.filter(({ kind }) => kind === 'Service').map((it) => it.metadata.name);

  expect(new Set(names).size).toBe(4);
  for (const name of names) expect(name).toMatch(/^[a-z][-a-z]{0,62}$/);
});
