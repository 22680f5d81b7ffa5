export { type RedisSettings, redisSettings } from './redis/redis-settings.ts';
export { type EdgeSettings, edgeSettings } from './settings/edge-settings.ts';
