// `lintel/client`. Whatever is exported here stays supported.

export type { ClientOptions } from './connection.ts';
export { createClient, type LintelClient } from './create-client.ts';
export type * from './generated/schemas.ts';
export { LintelError } from './lintel-error.ts';
export { verifyWebhook } from './verify-webhook.ts';
