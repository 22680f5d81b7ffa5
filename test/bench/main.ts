// npm run bench -- [scenario…] [--rounds N] [--seconds N] [--peers a,b]

import { cpus } from 'node:os';
import { parseArgs } from 'node:util';
import { openRig } from './rig.ts';
import { requests } from './scenarios/requests.ts';
import { slowReader } from './scenarios/slow-reader.ts';

const SCENARIOS = { requests, 'slow-reader': slowReader };
const DEFAULT_SCENARIOS = ['requests', 'slow-reader'];

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    rounds: { type: 'string', default: '5' },
    seconds: { type: 'string', default: '3' },
    peers: { type: 'string' },
  },
});

const names = positionals.length > 0 ? positionals : DEFAULT_SCENARIOS;
const unknown = names.find((name) => !SCENARIOS[name]);
if (unknown) {
  console.error(`There is no scenario ${unknown}. There are: ${Object.keys(SCENARIOS).join(', ')}`);
  process.exit(2);
}

const options = {
  rounds: Number(values.rounds),
  seconds: Number(values.seconds),
  peers: values.peers?.split(','),
};
console.log(`${cpus().length} × ${cpus()[0].model}, Node ${process.version}`);

for (const name of names) {
  await using rig = await openRig(options);
  await SCENARIOS[name](rig);
}
