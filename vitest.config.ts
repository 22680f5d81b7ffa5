import { defineConfig } from 'vitest/config';

// These bound a hang. No test measures time.
const limits = { testTimeout: 60_000, hookTimeout: 120_000 };

export default defineConfig({
  test: {
    maxWorkers: 2,
    projects: [
      {
        test: {
          ...limits,
          name: 'unit',
          include: ['{shared,edge,control-plane,cli}/src/**/*.test.ts'],
          setupFiles: ['test/support/seed-properties.ts'],
        },
      },
    ],
  },
});
