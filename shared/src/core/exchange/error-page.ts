import { STATUS_CODES } from 'node:http';
import type { ErrorPages } from '../../site/site.ts';
import type { ExchangeError } from './exchange-error.ts';
import { HeaderList } from './header-list.ts';

export interface ErrorPage {
  headers: HeaderList;
  body: Buffer;
}

export interface ErrorPageContext {
  requestId: string;
  accept?: string | undefined;
  pages?: ErrorPages | undefined;
}

const TEXT_PAGE = '{{status}} {{title}}\n{{message}}\nRequest id: {{requestId}}\n';

const HTML_PAGE = `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="color-scheme" content="light dark">
<title>{{status}} {{title}}</title>
<body style="font: 1rem/1.5 system-ui; max-width: 34rem; margin: 20vh auto; padding: 0 1.5rem">
<h1 style="font-size: 1.5rem">{{status}} {{title}}</h1>
<p>{{message}}</p>
<p style="opacity: 0.7"><small>Request id: <code>{{requestId}}</code></small></p>
</body>
</html>
`;

/**
 * Renders the site's own error page if it has one, or else HTML for browsers and text for others.
 */
export function renderErrorPage(error: ExchangeError, context: ErrorPageContext): ErrorPage {
  const { status, message, retryAfterSec } = error;
  const { requestId, accept, pages } = context;

  const ownPage = pages?.[status] ?? pages?.[`${Math.floor(status / 100)}xx`] ?? pages?.default;
  const html = ownPage ?? (accept?.includes('text/html') ? HTML_PAGE : undefined);

  const values = { status: `${status}`, title: STATUS_CODES[status] ?? '', message, requestId };
  const text = (html ?? TEXT_PAGE).replace(
    /\{\{(status|title|message|requestId)\}\}/g,
    (_, name: keyof typeof values) => (html ? escapeHtml(values[name]) : values[name]),
  );

  const body = Buffer.from(text);
  const headers = HeaderList.of({
    'Content-Type': `text/${html ? 'html' : 'plain'}; charset=utf-8`,
    'Content-Length': `${body.length}`,
    'Cache-Control': 'no-store',
    'X-Content-Type-Options': 'nosniff',
  });
  if (retryAfterSec !== undefined) headers.append('Retry-After', `${retryAfterSec}`);

  return { headers, body };
}

export function escapeHtml(text: string): string {
  return text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}
