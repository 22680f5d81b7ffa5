import { readFile } from 'node:fs/promises';
import { extname, join } from 'node:path';
import type { FastifyInstance } from 'fastify';
import { etagOf } from './etag.ts';

/** The setup page loads files only from `/setup/`, so that path can be made public on its own. */
const FILES = [
  'index.html',
  'dashboard.js',
  'dashboard.css',
  'icon.svg',
  'setup/index.html',
  'setup/setup.js',
  'setup/setup.css',
  'setup/icon.svg',
];

const TYPES: Record<string, string> = {
  '.html': 'text/html',
  '.js': 'text/javascript',
  '.css': 'text/css',
  '.svg': 'image/svg+xml',
};

const POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "img-src 'self'",
  "connect-src 'self'",
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
  // Because no Trusted Types policy is allowed, no string can be turned into markup.
  "require-trusted-types-for 'script'",
  "trusted-types 'none'",
];

const HEADERS = {
  'cache-control': 'no-cache',
  'content-security-policy': POLICY.join('; '),
  'cross-origin-opener-policy': 'same-origin',
  'referrer-policy': 'no-referrer',
};

/** Serves the built dashboard from memory. Its files hold no data, and need no token. */
export async function addDashboard(app: FastifyInstance, folder: string): Promise<void> {
  for (const file of FILES) {
    const text = await readFile(join(folder, file), 'utf8');
    const etag = etagOf(text);

    app.get(`/${file.replace('index.html', '')}`, (request, reply) => {
      reply.headers({ ...HEADERS, etag });

      if (request.headers['if-none-match']?.includes(etag)) reply.status(304).send();
      else reply.type(`${TYPES[extname(file)]}; charset=utf-8`).send(text);
    });
  }
}
