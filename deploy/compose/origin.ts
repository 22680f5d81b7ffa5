// Stands where your app would, and shows what an origin is told.

import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';

const PORT = 3000;

function describe({ method, url, headers }: IncomingMessage, response: ServerResponse): void {
  response.setHeader('Content-Type', 'application/json');
  response.end(`${JSON.stringify({ method, url, headers }, null, 2)}\n`);
}

createServer(describe).listen(PORT, process.env.HOST ?? '127.0.0.1', () => {
  console.log(`The demo origin is listening on port ${PORT}.`);
});
