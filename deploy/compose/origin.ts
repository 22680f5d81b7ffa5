// A demo origin that stands in for your app. It responds with the request that it received.

import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';

const PORT = 3000;

function echo({ method, url, headers }: IncomingMessage, response: ServerResponse): void {
  response.setHeader('Content-Type', 'application/json');
  response.end(`${JSON.stringify({ method, url, headers }, null, 2)}\n`);
}

createServer(echo).listen(PORT, process.env.HOST ?? '127.0.0.1', () => {
  console.log(`The demo origin is listening on port ${PORT}.`);
});
