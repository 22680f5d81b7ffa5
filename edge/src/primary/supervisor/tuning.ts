// Memory tuning for worker processes. Each option makes a measurable difference in the benchmarks.

export const V8_FLAGS = [
  // A request's garbage is short-lived. A larger young generation is collected far less often.
  '--min-semi-space-size=16',
  '--max-semi-space-size=16',
  // Without this, one burst of slow requests makes V8 allocate later ones in the old generation.
  '--no-allocation-site-pretenuring',
  // Dead buffers count against this. With less, every 30 MB downloaded causes a full collection.
  '--initial-old-space-size=128',
];

/** Stops glibc from returning freed buffers to the kernel, only to fault them in again. */
const MALLOC_TUNABLES = [
  `glibc.malloc.trim_threshold=${64 * 1024 * 1024}`,
  `glibc.malloc.mmap_threshold=${1024 * 1024}`,
];

/** The operator's tunables come last, so they take precedence. Only glibc reads the variable. */
export function workerEnvironment({ GLIBC_TUNABLES }: NodeJS.ProcessEnv): NodeJS.ProcessEnv {
  return { GLIBC_TUNABLES: [...MALLOC_TUNABLES, GLIBC_TUNABLES].filter(Boolean).join(':') };
}
