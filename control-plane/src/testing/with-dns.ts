import { onTestFinished } from 'vitest';
import { startNameServer } from '../../../test/support/name-server.ts';
import { startForTest } from './control-plane.ts';

export const TARGET = 'edge.saas.example';

/** Starts a control plane that checks names against a DNS server which the test fills. */
export async function startWithDns(settings = {}) {
  const dns = await startNameServer({ zones: ['example'] });
  onTestFinished(() => dns.stop());
  dns.a(TARGET, '127.0.0.1');

  const plane = await startForTest({
    settings: {
      cnameTarget: TARGET,
      addresses: ['127.0.0.1'],
      dnsServers: [dns.address],
      ...settings,
    },
  });

  return {
    ...plane,
    dns,

    /** Checks the claim of a domain's owner, and returns the domain. */
    async check({ name, tenant }) {
      return (await plane.admin.post(`/v1/domains/${name}/check?tenant=${tenant ?? ''}`)).body;
    },

    /** Creates a domain's records of one purpose. */
    publish(domain, purpose = 'ownership') {
      dns.create(domain.dns.filter((record) => record.purpose === purpose));
    },
  };
}
