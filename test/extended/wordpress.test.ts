import { cpSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { userInfo } from 'node:os';
import { expect, onTestFinished, test } from 'vitest';
import { certificateOf, openPage } from '../support/browser.ts';
import { startPhpFpm } from '../support/php-fpm.ts';
import { Program } from '../support/program.ts';
import { scratchFolder } from '../support/scratch.ts';
import { useLintel } from '../support/sites.ts';
import { findTool, needs, run } from '../support/tools.ts';

const NAME = 'blog.localhost';
const PASSWORD = 'correct horse battery staple 7!';

needs('chromium', 'php-fpm', 'mariadbd', '/usr/share/wordpress/index.php');
const context = useLintel();

/** Starts MariaDB, listening on a Unix socket only. */
async function startMariaDb(folder) {
  const socket = folder.file('mariadb.sock');
  const common = [
    '--no-defaults',
    `--datadir=${folder.file('db')}`,
    `--user=${userInfo().username}`,
  ];
  await run(findTool('mariadb-install-db'), [...common, '--skip-test-db']);
  writeFileSync(folder.file('init.sql'), 'CREATE DATABASE wordpress;\n');

  const program = new Program(findTool('mariadbd'), [
    ...common,
    '--skip-networking',
    '--skip-grant-tables',
    `--socket=${socket}`,
    `--pid-file=${folder.file('mariadb.pid')}`,
    `--init-file=${folder.file('init.sql')}`,
  ]);
  onTestFinished(() => program.stop());
  await program.waitForOutput(/ready for connections/);
  return socket;
}

/** Copies Debian's WordPress layout, including its symlinks, into the test's folder. */
function copyWordPress(folder, databaseSocket) {
  cpSync('/usr/share/wordpress', folder.file('share'), { recursive: true });
  cpSync('/var/lib/wordpress', folder.file('lib'), { recursive: true });

  const loader = folder.file('share/wp-config.php');
  writeFileSync(loader, readFileSync(loader, 'utf8').replaceAll('/etc/wordpress', folder.path));
  writeFileSync(
    folder.file(`config-${NAME}.php`),
    `<?php
    define('DB_HOST', 'localhost:${databaseSocket}');
    define('DB_PASSWORD', '');
    define('WP_CONTENT_DIR', '${folder.file('lib/wp-content')}');
    define('DISABLE_WP_CRON', true);`,
  );

  mkdirSync(folder.file('lib/wp-content/mu-plugins'));
  writeFileSync(
    folder.file('lib/wp-content/mu-plugins/offline.php'),
    `<?php add_filter('pre_http_request', fn () => new WP_Error('offline', 'No network'));`,
  );
}

test('WordPress can be installed and used over HTTPS and HTTP/2', async () => {
  const folder = scratchFolder();
  onTestFinished(folder.remove);
  copyWordPress(folder, await startMariaDb(folder));

  // Networking is disabled in PHP, because the installer requests translations before it loads the
  // offline plugin.
  await using php = await startPhpFpm({
    sendmail_path: '/bin/true',
    disable_functions: 'curl_exec,stream_socket_client,fsockopen,gethostbyname',
  });

  // These routes follow the recipe in docs/php.md.
  const fastcgi = {
    address: php.socket,
    followSymlinks: true,
    params: { SERVER_SOFTWARE: 'nginx' },
  };
  const routes = [
    {
      match: { prefix: '/wp-content/uploads' },
      fastcgi: { ...fastcgi, root: folder.file('lib'), scriptPattern: '^$' },
    },
    { match: { prefix: '/wp-content' }, fastcgi: { ...fastcgi, root: folder.file('lib') } },
    { fastcgi: { ...fastcgi, root: folder.file('share') } },
  ];
  const { lintel } = context;
  await lintel.addDomain({ name: NAME, config: { routes } });

  const site = `https://${NAME}:${lintel.httpsPort}`;
  const page = await openPage([await certificateOf(lintel, NAME)]);
  page.setDefaultTimeout(120_000);
  const failures = [];
  page.on('response', (response) => {
    if (response.status() >= 400) failures.push(`${response.status()} ${response.url()}`);
  });

  await page.goto(`http://${NAME}:${lintel.httpPort}/`);
  expect(page.url()).toBe(`${site}/wp-admin/install.php`);
  await page.fill('#weblog_title', 'Behind Lintel');
  await page.fill('#user_login', 'admin');
  await page.fill('#pass1', PASSWORD);
  await page.fill('#admin_email', 'admin@blog.example');
  await page.click('#submit');
  await page.getByRole('heading', { name: 'Success!' }).waitFor();

  await page.goto(`${site}/wp-admin`);
  await page.locator('#user_login:focus').fill('admin');
  await page.fill('#user_pass', PASSWORD);
  await page.click('#wp-submit');
  await page.waitForURL(`${site}/wp-admin/`);

  await page.goto(`${site}/wp-admin/options-permalink.php`);
  await page.getByLabel('Post name').check();
  await page.click('#submit');
  await page.getByText('Permalink structure updated').waitFor();

  await page.goto(`${site}/?p=1`);
  expect(page.url()).toBe(`${site}/hello-world/`);
  expect(await page.title()).toContain('Hello world!');
  expect(
    await page.evaluate(() => performance.getEntriesByType('navigation')[0].nextHopProtocol),
  ).toBe('h2');

  const buffer = await page.screenshot();
  await page.goto(`${site}/wp-admin/media-new.php?browser-uploader`);
  await page.setInputFiles('#async-upload', { name: 'shot.png', mimeType: 'image/png', buffer });
  await page.click('#html-upload');
  await page.waitForURL(/upload\.php/);

  const [{ source_url: url }] = await (await page.goto(`${site}/wp-json/wp/v2/media`)).json();
  expect(url).toMatch(new RegExp(`^${site}/wp-content/uploads/.*shot\\.png$`));
  expect((await (await page.goto(url)).body()).equals(buffer)).toBe(true);
  expect(failures).toEqual([]);

  writeFileSync(folder.file('lib/wp-content/uploads/planted.php'), '<?php echo "ran";');
  const status = await page.evaluate(
    async () => (await fetch('/wp-content/uploads/planted.php')).status,
  );
  expect(status).toBe(404);
});
