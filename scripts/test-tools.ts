import { existsSync, globSync } from 'node:fs';
import { delimiter, join } from 'node:path';

export type Suite = 'all' | 'extended' | 'bench';

export interface TestTool {
  /** The executable that shows it is there. */
  command: string;
  debianPackages: string[];
  /** A folder of test/tools that pins a newer release, which is built where there is a Go. */
  goModule?: string;
  suites: Suite[];
}

export const BUILT_TOOLS = join(import.meta.dirname, '../node_modules/.cache/test-tools');

/** The programs that tests and benchmarks run, beyond what `npm ci` brings. */
export const TEST_TOOLS: TestTool[] = [
  { command: 'curl', debianPackages: ['curl'], suites: ['all', 'extended', 'bench'] },
  { command: 'git', debianPackages: ['git'], suites: ['extended'] },
  { command: 'openssl', debianPackages: ['openssl'], suites: ['all'] },
  { command: 'chromium', debianPackages: ['chromium'], suites: ['all'] },
  {
    command: 'redis-server',
    debianPackages: ['redis-server'],
    suites: ['all', 'extended', 'bench'],
  },
  { command: 'initdb', debianPackages: ['postgresql'], suites: ['all', 'extended'] },
  { command: 'promtool', debianPackages: ['prometheus'], suites: ['extended'] },
  {
    command: 'pebble',
    debianPackages: ['pebble'],
    goModule: 'pebble',
    suites: ['all', 'extended'],
  },
  { command: 'gtlsclient', debianPackages: ['ngtcp2-client'], suites: ['all'] },
  { command: 'helm', debianPackages: [], goModule: 'helm', suites: ['extended'] },
  { command: 'docker-compose', debianPackages: ['docker-compose'], suites: ['extended'] },
  { command: 'h2load', debianPackages: ['nghttp2-client'], suites: ['bench'] },
  { command: 'nginx', debianPackages: ['nginx-light'], suites: ['bench'] },
  { command: 'haproxy', debianPackages: ['haproxy'], suites: ['all', 'extended', 'bench'] },
  { command: 'caddy', debianPackages: ['caddy'], suites: ['bench'] },
];

export function findTool(command: string): string | undefined {
  // Servers install into folders that are not on an ordinary user's PATH.
  const servers = ['/usr/sbin', '/sbin', ...globSync('/usr/lib/postgresql/*/bin').sort().reverse()];
  const folders = [BUILT_TOOLS, ...(process.env.PATH ?? '').split(delimiter), ...servers];
  return folders.map((folder) => join(folder, command)).find(existsSync);
}
