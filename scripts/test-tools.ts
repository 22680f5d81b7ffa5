import { existsSync, globSync } from 'node:fs';
import { delimiter, join, resolve } from 'node:path';

export type Suite = 'all' | 'extended' | 'bench';

interface TestTool {
  /** The executable or file whose presence shows that the tool is installed. */
  command: string;
  debianPackages: string[];
  /** A folder in test/tools that pins a newer release, which is built if Go is installed. */
  goModule?: string;
  suites: Suite[];
}

export const BUILT_TOOLS = join(import.meta.dirname, '../node_modules/.cache/test-tools');

/** The programs that tests and benchmarks run, other than those that `npm ci` installs. */
export const TEST_TOOLS: TestTool[] = [
  { command: 'curl', debianPackages: ['curl'], suites: ['all', 'extended', 'bench'] },
  { command: 'git', debianPackages: ['git'], suites: ['extended'] },
  { command: 'jq', debianPackages: ['jq'], suites: ['extended'] },
  { command: 'openssl', debianPackages: ['openssl'], suites: ['all', 'extended'] },
  { command: 'chromium', debianPackages: ['chromium'], suites: ['all'] },
  {
    command: 'redis-server',
    debianPackages: ['redis-server'],
    suites: ['all', 'extended', 'bench'],
  },
  { command: 'initdb', debianPackages: ['postgresql'], suites: ['all', 'extended', 'bench'] },
  { command: 'postgres', debianPackages: ['postgresql'], suites: ['all', 'extended', 'bench'] },
  { command: 'promtool', debianPackages: ['prometheus'], suites: ['extended'] },
  {
    command: 'pebble',
    debianPackages: ['pebble'],
    goModule: 'pebble',
    suites: ['all', 'extended'],
  },
  { command: 'unbound', debianPackages: ['unbound'], suites: ['extended'] },
  { command: 'gtlsclient', debianPackages: ['ngtcp2-client'], suites: ['all'] },
  { command: 'helm', debianPackages: [], goModule: 'helm', suites: ['extended'] },
  { command: 'docker-compose', debianPackages: ['docker-compose'], suites: ['extended'] },
  { command: 'php-fpm', debianPackages: ['php-fpm'], suites: ['all', 'extended'] },
  { command: 'mariadbd', debianPackages: ['mariadb-server'], suites: ['extended'] },
  {
    command: '/usr/share/wordpress/index.php',
    debianPackages: ['wordpress', 'wordpress-theme-twentytwentythree', 'php-mysql', 'php-gd'],
    suites: ['extended'],
  },
  { command: 'h2load', debianPackages: ['nghttp2-client'], suites: ['bench'] },
  { command: 'nginx', debianPackages: ['nginx-light'], suites: ['bench'] },
  { command: 'perf', debianPackages: ['linux-perf'], suites: ['bench'] },
  { command: 'haproxy', debianPackages: ['haproxy'], suites: ['all', 'extended', 'bench'] },
  { command: '/usr/bin/caddy', debianPackages: ['caddy'], suites: ['bench'] },
  { command: 'caddy', debianPackages: ['caddy'], goModule: 'caddy', suites: ['bench'] },
];

export function findTool(command: string): string | undefined {
  // Servers install into folders that are not on an ordinary user's PATH.
  const servers = ['/usr/sbin', '/sbin', ...globSync('/usr/lib/postgresql/*/bin').sort().reverse()];
  const folders = [BUILT_TOOLS, ...(process.env.PATH ?? '').split(delimiter), ...servers];
  const paths = folders.map((folder) => resolve(folder, command));

  // Debian puts the version in some names, such as php-fpm8.2.
  return paths.find(existsSync) ?? globSync(paths.map((path) => `${path}[0-9]*`))[0];
}
