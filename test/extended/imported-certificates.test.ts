import { writeFileSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { createAuthority } from '../support/authority.ts';
import { spawnLintel } from '../support/lintel.ts';
import { HELLO, needsPebble, startSaas, TARGET } from '../support/saas.ts';
import { scratchFolder } from '../support/scratch.ts';

const LEFT_MS = 45_000;

if (needsPebble()) {
  test('an imported certificate is replaced by an issued one, and the domain stays live', async () => {
    const saas = await startSaas();
    const folder = scratchFolder();
    onTestFinished(folder.remove);
    const name = saas.newName();
    await saas.lintel.addDomain({ name, config: HELLO });

    const formerCa = await createAuthority();
    const { cert, key } = await formerCa.issue([name], {
      notAfter: new Date(Date.now() + LEFT_MS),
    });
    writeFileSync(folder.file('fullchain.pem'), cert);
    writeFileSync(folder.file('privkey.pem'), key);
    const env = { LINTEL_API_URL: saas.lintel.url, LINTEL_API_TOKEN: saas.lintel.adminToken };
    const program = spawnLintel(['certificates', 'import', folder.path], { env });
    expect(await program.exited).toMatchObject({ code: 0 });
    await saas.waitUntilTrusted(name, formerCa.ca);

    await saas.dns.cname(name, TARGET);
    await saas.check(name);
    await expect
      .poll(() => saas.domain(name), { timeout: LEFT_MS })
      .toMatchObject({ certificate: { source: 'issued' }, problems: [] });
    await saas.waitUntilTrusted(name);

    expect(await saas.events(name, 'domain.live')).toHaveLength(1);
    expect(await saas.events(name, 'domain.down')).toEqual([]);
    expect(await saas.events(name, 'certificate.expiring')).toEqual([]);
  });
}
