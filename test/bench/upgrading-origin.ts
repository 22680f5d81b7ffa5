// node upgrading-origin.ts PORT: accepts every WebSocket, and then sends nothing.

import { createServer } from 'node:net';

const ACCEPTANCE = 'HTTP/1.1 101 X\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n\r\n';

createServer((socket) => {
  socket.on('error', () => {}).once('data', () => socket.write(ACCEPTANCE));
}).listen(Number(process.argv[2]), '127.0.0.1');
