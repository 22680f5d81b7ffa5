// Fails if folders import each other in a cycle, at any depth, or against the layers below.

import { globSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { findViolations, importsOf, type Layers } from './folder-rules.ts';

const ROOT = join(import.meta.dirname, '..');

/** docs/architecture.md says what each folder holds. */
const LAYERS: Record<string, Layers> = {
  'control-plane/dashboard/': [
    ['shell/', 'setup/'],
    ['overview/', 'tenants/', 'webhooks/', 'reference/'],
    ['domains/'],
    ['config/', 'events/', 'usage/'],
    ['links/'],
    ['ui/'],
    ['api/'],
  ],

  'cli/src/': [['admin/', 'database/', 'serve/'], ['config/']],

  'edge/src/': [
    ['primary/', 'worker/'],
    ['router/', 'ipc/'],
    ['actions/'],
    ['rules/', 'origins/', 'lookup/'],
    ['settings/'],
    ['redis/', 'telemetry/'],
  ],

  'edge/src/actions/': [['fastcgi/'], ['proxy/', 'files/', 'cache/']],
  'edge/src/actions/cache/': [['primary/', 'worker/'], ['store/']],
  'edge/src/lookup/': [['primary/', 'worker/']],
  'edge/src/telemetry/': [
    ['primary/', 'worker/'],
    ['access-log/', 'metrics/'],
  ],

  'control-plane/src/': [
    ['app/'],
    ['api/', 'maintenance/'],
    ['lifecycle/', 'data-dir/'],
    ['dns/', 'issuance/', 'webhooks/', 'reports/'],
    ['certificates/'],
    ['domains/', 'tenants/'],
    ['scheduler/', 'outbound/'],
    ['store/'],
    ['settings/'],
  ],

  'shared/src/': [
    ['core/'],
    ['protocol/', 'tracing/'],
    ['site/', 'logging/', 'net/', 'secrets/'],
    ['input/'],
    ['names/', 'limits/', 'metrics/'],
  ],

  'shared/src/core/': [['connectors/', 'embedding/', 'plugins/'], ['pipeline/'], ['exchange/']],
};

// Tests are left out, because a test of a low layer may start the whole program.
const sources = globSync('*/{src,dashboard}/**/*.{ts,tsx}', {
  cwd: ROOT,
  exclude: ['node_modules/**', '**/*.test.ts', '**/testing/**'],
});

const imports = sources.flatMap((path) => importsOf(path, readFileSync(join(ROOT, path), 'utf8')));
const violations = findViolations(imports, LAYERS);

for (const violation of violations) console.error(violation);
process.exitCode = violations.length > 0 ? 1 : 0;
