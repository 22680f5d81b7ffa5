import { expect, test } from 'vitest';
import { controlPlaneSettings } from './settings.ts';

const zone = 'acme.saas.example';

test.each([
  { delegation: { zone, nameServers: ['ns.saas.example', `ns.${zone}`] } },
  { delegation: { zone, nameServers: [zone] } },
  { delegation: { zone }, cnameTarget: `edge.${zone}` },
])('a name server inside the zone needs addresses: %j', (settings) => {
  expect(controlPlaneSettings.safeParse(settings).error.issues).toMatchObject([
    { path: ['addresses'], message: expect.stringContaining('inside that zone') },
  ]);
  expect(controlPlaneSettings.safeParse({ ...settings, addresses: ['192.0.2.1'] }).success).toBe(
    true,
  );
});

test.each([
  { delegation: { zone } },
  { delegation: { zone }, cnameTarget: `not-${zone}` },
  { delegation: { zone, hook: { url: 'http://127.0.0.1:1' } }, cnameTarget: `edge.${zone}` },
])('no addresses are needed for %j', (settings) => {
  expect(controlPlaneSettings.safeParse(settings).success).toBe(true);
});
