// The edge's settings schemas, which the command line reads without loading the rest of the edge.

export { type RedisSettings, redisSettings } from './redis/redis-settings.ts';
export { type EdgeSettings, edgeSettings } from './settings/edge-settings.ts';
