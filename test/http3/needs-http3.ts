import { beforeEach } from 'vitest';
import { HAS_HTTP3 } from './addon.ts';

/** Skips the enclosing tests, with the reason, if there is no addon; with CI=true they fail. */
export function needsHttp3() {
  beforeEach(({ skip }) => {
    if (HAS_HTTP3) return;

    const reason = 'the HTTP/3 addon is not built (it needs cargo)';
    if (process.env.CI === 'true') throw new Error(reason);
    skip(reason);
  });
}
