// Preloaded into an edge: resolves moving.test by a file, as the system's resolver cannot be redirected.

import dns from 'node:dns';
import { readFileSync } from 'node:fs';

const { lookup } = dns;
dns.lookup = (name, ...rest) =>
  lookup(
    name === 'moving.test' ? readFileSync(process.env.MOVING_NAME_FILE, 'utf8') : name,
    ...rest,
  );
