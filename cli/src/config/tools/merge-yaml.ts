import { isMap, isSeq, type Scalar } from 'yaml';

/**
 * Merges the YAML node `addition` into `existing`, keeping existing values, and returns the merged
 * node. Two list items, such as connectors or issuers, match if they have the same `type`.
 */
export function mergeYaml(existing: unknown, addition: unknown): unknown {
  if (isMap(existing) && isMap(addition)) {
    for (const pair of addition.items) {
      const own = existing.items.find(({ key }) => `${key}` === `${pair.key}`);
      if (own) {
        own.value = mergeYaml(own.value, pair.value);
        continue;
      }

      // The parser attaches the comment above a section's first key to the section.
      const key = pair.key as Scalar;
      if (pair === addition.items[0]) key.commentBefore ??= addition.commentBefore;
      key.spaceBefore = Boolean(key.commentBefore);
      existing.items.push(pair);
    }
    return existing;
  }

  if (isSeq(existing) && isSeq(addition)) {
    for (const item of addition.items.filter(isMap)) {
      const own = existing.items.find(
        (each) => isMap(each) && each.get('type') === item.get('type'),
      );
      if (own) {
        mergeYaml(own, item);
      } else if (item.get('type') === 'acme') {
        // An ACME issuer goes first, because the local CA must be the last issuer.
        existing.items.unshift(item);
      } else {
        existing.items.push(item);
      }
    }
    return existing;
  }

  // A section replaces an empty value or a boolean. Any other value is the operator's, and stays.
  return existing === null || isMap(addition) ? addition : existing;
}
