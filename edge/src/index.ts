// The edge's entry point. `startEdge` runs in the primary process, and forks `worker.ts`.

export { type Edge, type EdgeOptions, startEdge } from './primary/start-edge.ts';
