export { type Edge, type EdgeOptions, startEdge } from './primary/start-edge.ts';
