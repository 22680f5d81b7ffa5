// Receives Lintel's webhooks, so that the application need not poll. Usage: node webhook.ts PORT

import { createServer } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { verifyWebhook } from 'lintel/client';

const { WEBHOOK_SECRET = '' } = process.env;
const MAX_BODY_BYTES = 65_536;

createServer(async (request, response) => {
  try {
    if (!(Number(request.headers['content-length']) <= MAX_BODY_BYTES)) throw new RangeError();

    const { type, domain } = verifyWebhook(WEBHOOK_SECRET, await buffer(request), request.headers);
    if (type === 'certificate.issued') console.log(`${domain} has its certificate.`);
    if (type === 'domain.live') console.log(`${domain} is live.`);
    if (type === 'domain.down') console.log(`${domain} is down.`);
    response.end();
  } catch {
    response.writeHead(400).end();
  }
}).listen(Number(process.argv[2]), '127.0.0.1');
