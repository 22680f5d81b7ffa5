import type { SiteConfig } from '@lintel/client';
import { Table } from '../terminal/table.ts';

type Route = SiteConfig['routes'][number];

export function describeRoutes({ routes }: SiteConfig): string {
  return new Table<Route>({
    match: ({ match }) => (match ? JSON.stringify(match) : 'everything'),
    'goes to': (route) => describeAction(route) + (route.cache ? ', cached' : ''),
  }).format(routes);
}

function describeAction({ proxy, redirect, files, fastcgi, plugin, respond }: Route): string {
  if (proxy) return proxy.origins.map(({ url }) => url).join(', ');
  if (redirect) return `redirect to ${redirect.to}`;
  if (files) return `files in ${files.root}`;
  if (fastcgi) return `FastCGI at ${fastcgi.address}`;
  if (plugin) return `plugin ${plugin.name}`;
  return `respond with ${respond?.status ?? 200}`;
}
