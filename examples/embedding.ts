// An application that terminates TLS itself, with no edge and no control plane.
// Usage: node embedding.ts FOLDER [HTTP_PORT HTTPS_PORT], where FOLDER holds NAME.crt and NAME.key.

import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { type Certificate, createPipeline, fetchTerminus, listen } from 'lintel';

const [folder = '.', httpPort = '8080', httpsPort = '8443'] = process.argv.slice(2);

// A name has only letters, digits, dots, hyphens and underscores, so it is safe in a path.
const read = (file: string): Promise<string | undefined> =>
  readFile(join(folder, file), 'utf8').catch(() => undefined);

async function certificates(name: string): Promise<Certificate | undefined> {
  const [cert, key] = await Promise.all([read(`${name}.crt`), read(`${name}.key`)]);
  return cert && key ? { cert, key } : undefined;
}

function app(request: Request): Response {
  const { hostname, pathname } = new URL(request.url);
  return new Response(`Hello from ${hostname}${pathname}\n`.repeat(100));
}

const pipeline = createPipeline({
  terminus: fetchTerminus(app, { basePath: '/app' }),
  challenges: ({ token }) => read(`${token}.challenge`),
  httpsPort: Number(httpsPort),
});

await listen({ type: 'http', host: '127.0.0.1', port: Number(httpPort) }, { pipeline });
await listen(
  { type: 'https', host: '127.0.0.1', port: Number(httpsPort) },
  { pipeline, certificates },
);
console.log('Listening');
