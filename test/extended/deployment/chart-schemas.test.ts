import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { needs } from '../../support/tools.ts';
import { DELEGATION, helm, render } from './helm.ts';
import { findSchemaProblems } from './kubernetes-schemas.ts';
import { exampleWith } from './manual.ts';

needs('helm');

const POD = {
  env: [{ name: 'NODE_EXTRA_CA_CERTS', value: '/etc/roots/ca.pem' }],
  volumes: [{ name: 'roots', configMap: { name: 'roots' } }],
  volumeMounts: [{ name: 'roots', mountPath: '/etc/roots' }],
  podAnnotations: { team: 'edge' },
  nodeSelector: { pool: 'edge' },
  tolerations: [{ key: 'edge', operator: 'Exists' }],
  affinity: { nodeAffinity: {} },
  priorityClassName: 'high',
  disruptionBudget: { maxUnavailable: '20%' },
};

const EVERYTHING = {
  image: { repository: 'registry.example:5000/lintel', tag: '1', pullSecrets: ['registry'] },
  service: {
    http3: true,
    annotations: { team: 'edge' },
    balancerCidrs: ['10.0.0.0/24', '2001:db8::/64'],
    sourceRanges: ['203.0.113.0/24'],
  },
  edge: { ...POD, autoscaling: { enabled: true }, connector: { limits: { maxStreams: 100 } } },
  dns: { enabled: true, annotations: { team: 'edge' }, connector: { timeouts: { idleSec: 5 } } },
  settings: DELEGATION,
  controlPlane: POD,
  networkPolicy: {
    enabled: true,
    apiFrom: [{ podSelector: { matchLabels: { app: 'shop' } } }],
    metricsFrom: [{ namespaceSelector: {} }],
  },
  serviceMonitor: { enabled: true, labels: { release: 'prometheus' } },
};

test.each([
  ['the defaults', {}, 9],
  ['every option', EVERYTHING, 15],
  ["the manual's values", parse(exampleWith('existingSecret:')), 14],
  ["the manual's values for DNS", parse(exampleWith('dns: { enabled')), 10],
  ['another kind of Service', { service: { type: 'NodePort', nlb: { enabled: false } } }, 9],
])("with %s, the chart passes Helm's lint and Kubernetes's schemas", async (_, values, count) => {
  expect(await helm(['lint', '--strict'], values)).toContain('0 chart(s) failed');

  const { manifests } = await render(values);
  expect(manifests).toHaveLength(count);
  for (const manifest of manifests) {
    expect(await findSchemaProblems(manifest), manifest.kind).toEqual([]);
  }
});

test.each([
  ['Deployment', '"readinessProbe"', '"readynessProbe"', 'readynessProbe is unknown'],
  ['Deployment', '"containerPort":8080', '"containerPort":"8080"', 'must be integer'],
  ['Deployment', '"mountPath":"/tmp"', '"subPath":"tmp"', 'required property mountPath'],
  ['Service', '"UDP"', '"QUIC"', 'allowed values'],
  ['ServiceMonitor', '"interval"', '"period"', 'period is unknown'],
])('the schemas refuse a %s with %s turned into %s', async (kind, right, wrong, problem) => {
  const text = JSON.stringify((await render(EVERYTHING)).find(kind, 'lintel-edge'));
  const problems = await findSchemaProblems(JSON.parse(text.replace(right, wrong)));

  expect(problems.join('\n')).toContain(problem);
});
