import * as fc from 'fast-check';

// A fixed seed generates the same cases on every run. Set PROPERTY_SEED to explore others.
fc.configureGlobal({ seed: Number(process.env.PROPERTY_SEED ?? 20_240_229), numRuns: 500 });
