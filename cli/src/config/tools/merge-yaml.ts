import { isMap, isSeq, type Scalar } from 'yaml';

/**
 * Adds to the node `existing` what it lacks, and gives the node that belongs in its place. Items of
 * lists, such as connectors and issuers, are the same one if they have the same type.
 */
export function mergeYaml(existing: unknown, addition: unknown): unknown {
  if (isMap(existing) && isMap(addition)) {
    for (const pair of addition.items) {
      const own = existing.items.find(({ key }) => `${key}` === `${pair.key}`);
      if (own) {
        own.value = mergeYaml(own.value, pair.value);
        continue;
      }

      // The parser gives the comment above a section's first key to the section.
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
        // Ahead of the local CA, which has to be the last issuer.
        existing.items.unshift(item);
      } else {
        existing.items.push(item);
      }
    }
    return existing;
  }

  // A section replaces an empty value or a bare switch. Any other value is the operator's.
  return existing === null || isMap(addition) ? addition : existing;
}
