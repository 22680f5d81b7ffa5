// How a worker's process manages memory. Each of these shows in the benchmarks.

export const V8_FLAGS = [
  // A request's garbage dies young. With this much room it is collected a fraction as often.
  '--min-semi-space-size=16',
  '--max-semi-space-size=16',
  // Otherwise one burst of slow requests has V8 allocate all later ones in the old generation.
  '--no-allocation-site-pretenuring',
  // Spent buffers count against this. With less, every 30 MB of a download costs a full collection.
  '--initial-old-space-size=128',
];

/** Keeps glibc from giving spent buffers back to the kernel, only to fault them in again. */
const MALLOC_TUNABLES = [
  `glibc.malloc.trim_threshold=${64 * 1024 * 1024}`,
  `glibc.malloc.mmap_threshold=${1024 * 1024}`,
];

/** The operator's own tunables come last, and so win. Other C libraries ignore the variable. */
export function workerEnvironment({ GLIBC_TUNABLES }: NodeJS.ProcessEnv): NodeJS.ProcessEnv {
  return { GLIBC_TUNABLES: [...MALLOC_TUNABLES, GLIBC_TUNABLES].filter(Boolean).join(':') };
}
