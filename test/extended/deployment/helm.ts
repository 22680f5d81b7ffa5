import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse, parseAllDocuments } from 'yaml';
import { ROOT } from '../../support/lintel.ts';
import { scratchFolder } from '../../support/scratch.ts';
import { findTool, run } from '../../support/tools.ts';

export const NLB = 'service.beta.kubernetes.io/aws-load-balancer';
/** The settings that `dns.enabled` needs. */
export const DELEGATION = {
  controlPlane: { delegation: { zone: 'acme.saas.example', nameServers: ['ns.saas.example'] } },
};

const CHART = join(ROOT, 'deploy/helm/lintel');
const REQUIRED = { image: { repository: 'registry.example/lintel' }, existingSecret: 'lintel' };

/** Runs an offline Helm command on the chart, with `values` merged over the required ones. */
export async function helm(args, values = {}) {
  using folder = scratchFolder();
  writeFileSync(folder.file('values.json'), JSON.stringify({ ...REQUIRED, ...values }));

  // An empty HOME hides the user's kubeconfig, so that Helm can never reach a cluster.
  const options = { env: { HOME: folder.path } };
  const all = [...args, CHART, '--values', folder.file('values.json')];
  return (await run(findTool('helm'), all, options)).stdout;
}

export async function render(values, release = 'lintel') {
  const text = await helm(['template', '--namespace', 'edge', release], values);
  const manifests = parseAllDocuments(text).map((document) => {
    if (document.errors.length > 0) throw document.errors[0];
    return document.toJS();
  });

  const find = (kind, name) =>
    manifests.find((manifest) => manifest.kind === kind && manifest.metadata.name === name);

  return {
    manifests,
    find,
    pod: (name) => find('Deployment', name).spec.template,
    settings: (name) => parse(find('ConfigMap', name).data['lintel.yaml']),
  };
}
