// The shapes of the API's answers, from the schemas that define them. No server code is bundled.

export type { InputIssue } from '@lintel/shared/input/invalid-input';
export type { Identity, Overview } from '../../src/api/routes/overview.ts';
export type { Setup, SetupLink } from '../../src/api/routes/setup-links.ts';
export type { Token } from '../../src/api/routes/tokens.ts';
export type { Webhook } from '../../src/api/routes/webhooks.ts';
export type { Domain } from '../../src/api/shapes/domain.ts';
export type { Page } from '../../src/api/shapes/page.ts';
export type { Tenant } from '../../src/api/shapes/tenant.ts';
export type { EdgeNode, Usage } from '../../src/api/shapes/usage.ts';
export type { Event } from '../../src/store/event-types.ts';
