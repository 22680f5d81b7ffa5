import { fieldPath, InvalidInput, parseInput } from '../input/invalid-input.ts';
import { originUrl } from './fields.ts';
import { isGildraConfig, translateGildraConfig } from './gildra-config.ts';
import { countPatterns } from './patterns.ts';
import { proxyConfigFor, type SiteConfig, siteConfig } from './site-config.ts';

/** This limit is checked first, because validating a pattern means compiling it. */
const MAX_PATTERNS = 256;

/**
 * Parses a site config in any accepted form (the full form, `origin` instead of `routes`, or
 * Gildra's), and returns the full form. Each error names its field, starting from `root`.
 */
export function parseSiteConfig(value: unknown, root: PropertyKey[] = []): SiteConfig {
  if (countPatterns(JSON.stringify(value) ?? '') > MAX_PATTERNS) {
    const message = `may hold at most ${MAX_PATTERNS} globs and regexes`;
    throw new InvalidInput([{ field: fieldPath(root), message }]);
  }

  const full = isGildraConfig(value) ? translateGildraConfig(value, root) : expand(value, root);
  return parseInput(siteConfig, full, root);
}

function expand(value: unknown, root: PropertyKey[]): unknown {
  if (typeof value !== 'object' || value === null || !('origin' in value)) return value;

  const path = [...root, 'origin'];
  if ('routes' in value) {
    throw new InvalidInput([{ field: fieldPath(path), message: 'cannot be given beside routes' }]);
  }

  const { origin, ...rest } = value;
  return { ...rest, ...proxyConfigFor(parseInput(originUrl, origin, path)) };
}
