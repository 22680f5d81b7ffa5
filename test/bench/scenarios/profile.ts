import { rmSync } from 'node:fs';
import { h2load, LOADS } from '../h2load.ts';
import { startControlPlane, startEdge } from '../lintel.ts';
import { processTree } from '../process-stats.ts';
import { printTable, WARM_UP_SEC } from '../report.ts';
import { LOAD_CORE } from '../rig.ts';

/**
 * A sample is attributed to the innermost frame that matches one of these patterns, so time in V8
 * counts towards its caller.
 */
const OWNERS = {
  Kernel: /\[kernel\.kallsyms\]/,
  TLS: /\b(?:ossl_|ssl3?_|SSL_|tls1?3?_|EVP_|CRYPTO_|BIO_|ERR_|_?aesni_|gcm_|node::crypto::)/,
  "Node's server and streams": /JS:.* node:|\b(?:node::|uv_|nghttp2_|llhttp_)/,
  undici: /JS:.*(?:\/undici\/|wasm)/,
  'Garbage collection': /Heap::(?:Collect|Perform)Garbage|Scaveng|Sweep|Marking|MarkCompact/,
  Lintel: /JS:.*\/(?:dist|node_modules)\//,
};
const REST = 'The rest';

/** Profiles an edge's CPU with Linux's `perf`, which needs permission to sample the kernel. */
export async function profile(rig) {
  const env = { NODE_OPTIONS: '--perf-basic-prof --interpreted-frames-native-stack' };
  const edge = await startEdge(rig, await startControlPlane(rig), { env });
  const pids = processTree(edge.pid);
  rig.stack.defer(() => {
    for (const pid of pids) rmSync(`/tmp/perf-${pid}.map`, { force: true });
  });

  const columns = [...Object.keys(OWNERS), REST];
  const rows = [];

  for (const [protocol, load] of Object.entries(LOADS)) {
    const run = (seconds) => h2load(rig, edge, [...load, '-D', `${seconds}`]);
    await run(WARM_UP_SEC);

    const [stacks] = await Promise.all([sampleStacks(rig, pids), run(rig.seconds)]);
    const byOwner = Object.groupBy(stacks, ownerOf);
    const shareOf = (owner) => Math.round((100 * (byOwner[owner]?.length ?? 0)) / stacks.length);
    rows.push([protocol, ...columns.map((owner) => `${shareOf(owner)}%`)]);
  }

  printTable("An edge's CPU, over TLS with 1 KB responses", [['', ...columns], ...rows]);
}

/** Each stack is a list of frames, the innermost first. */
async function sampleStacks(rig, pids) {
  const sampling = ['-e', 'cpu-clock', '-F', '999', '-g', '-p', pids.join(',')];
  await perf(rig, ['record', ...sampling, '--', 'sleep', `${rig.seconds}`]);

  const text = await perf(rig, ['script', '-F', 'ip,sym,dso']);
  return text
    .trim()
    .split(/\n{2,}/)
    .map((stack) => stack.split('\n'));
}

async function perf(rig, args) {
  const program = rig.spawn(LOAD_CORE, 'perf', args);
  if ((await program.exited).code !== 0) throw new Error(`perf failed: ${program.stderr}`);
  return program.stdout;
}

function ownerOf(frames) {
  for (const frame of frames) {
    const owner = Object.keys(OWNERS).find((name) => OWNERS[name].test(frame));
    if (owner) return owner;
  }
  return REST;
}
