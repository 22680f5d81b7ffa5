// This module is preloaded into an edge. It reads the address of moving.test from a file, because
// a test cannot redirect the system's resolver.

import dns from 'node:dns';
import { readFileSync } from 'node:fs';

const { lookup } = dns;
dns.lookup = (name, ...rest) =>
  lookup(
    name === 'moving.test' ? readFileSync(process.env.MOVING_NAME_FILE, 'utf8') : name,
    ...rest,
  );
