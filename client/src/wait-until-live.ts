import { setTimeout as sleep } from 'node:timers/promises';
import type { CallOptions } from './call-types.ts';
import type { Calls } from './generated/calls.ts';
import type { Domain } from './generated/schemas.ts';
import { LintelError } from './lintel-error.ts';

export interface WaitOptions extends CallOptions {
  /** Selects the tenant, when several tenants have claimed the name. */
  tenant?: string;
  /** How long to wait. Default 10 minutes. */
  timeoutMs?: number;
  /** Called with the domain at first, and whenever its status, progress or problems change. */
  onChange?(domain: Domain): void;
}

const FIRST_POLL_MS = 200;
const MAX_POLL_MS = 3000;
/** How often to request a DNS check. The control plane's own checks back off, so are too slow. */
const CHECK_INTERVAL_MS = 15_000;

export async function waitUntilLive(
  calls: Calls,
  name: string,
  { timeoutMs = 600_000, onChange, ...options }: WaitOptions = {},
): Promise<Domain> {
  const deadlineMs = performance.now() + timeoutMs;
  let checkAtMs = performance.now() + CHECK_INTERVAL_MS;
  let lastState: string | undefined;

  for (let pollMs = FIRST_POLL_MS; ; pollMs = Math.min(pollMs * 1.5, MAX_POLL_MS)) {
    const isCheckDue = performance.now() >= checkAtMs;
    if (isCheckDue) checkAtMs = performance.now() + CHECK_INTERVAL_MS;
    const domain = await (isCheckDue ? calls.checkDomain : calls.getDomain)(name, options);

    const state = JSON.stringify([domain.status, domain.progress, domain.problems]);
    if (state !== lastState) onChange?.(domain);
    lastState = state;

    if (domain.progress.live) return domain;

    const leftMs = deadlineMs - performance.now();
    if (leftMs <= 0 || domain.status === 'suspended') throw notLive(domain);
    await sleep(Math.min(pollMs, leftMs), undefined, { signal: options.signal });
  }
}

function notLive({ name, problems }: Domain): LintelError {
  const reasons = problems.map(({ message }) => message);
  return new LintelError('not_live', [`${name} is not live yet.`, ...reasons].join(' '));
}
