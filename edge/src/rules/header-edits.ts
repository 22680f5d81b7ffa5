import { type HeaderList, toByteString } from '@lintel/shared/core/exchange/header-list';
import type { HeaderEditsConfig } from '@lintel/shared/site/route-config';

export type HeaderEdits = (headers: HeaderList) => void;

/**
 * Applies the layers in order. Each removes headers and then sets headers. Returns undefined if
 * there are no edits.
 */
export function compileHeaderEdits(
  ...layers: (HeaderEditsConfig | undefined)[]
): HeaderEdits | undefined {
  const steps = layers.flatMap((layer): HeaderEdits[] => [
    ...(layer?.remove ?? []).map((name) => removing(name.toLowerCase())),
    ...Object.entries(layer?.set ?? {}).map(([name, value]) => setting(name, toByteString(value))),
  ]);
  if (steps.length === 0) return undefined;

  return (headers) => {
    for (const step of steps) step(headers);
  };
}

function removing(key: string): HeaderEdits {
  return (headers) => headers.delete(key);
}

function setting(name: string, value: string): HeaderEdits {
  return (headers) => headers.setUnchecked(name, value);
}
