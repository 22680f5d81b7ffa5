// Most DNS consoles add the zone to whatever is typed as a record's name, so a customer who types
// `www.shop.example` gets a record for `www.shop.example.shop.example`.

import { isWithin } from '@lintel/shared/names/zone';
import { baseOf } from '../domains/names.ts';
import { UNUSED_LABEL } from './routing.ts';

/** Whether the wanted record exists under `name`. */
type RecordTest = (name: string) => Promise<boolean | undefined>;

/**
 * Looks for the record under its name followed by one of `zones`. Returns a sentence that explains
 * the mistake, if it was made.
 */
export async function explainDoubledName(
  name: string,
  zones: Iterable<string>,
  existsAt: RecordTest,
): Promise<string | undefined> {
  for (const zone of zones) {
    const doubled = `${name}.${zone}`;
    if (!isWithin(name, zone) || !(await existsAt(doubled))) continue;

    // If a name beside it has the record too, a wildcard is answering for both.
    const sibling = baseOf(doubled).replace(/^[^.]+/, UNUSED_LABEL);
    if (await existsAt(sibling)) continue;

    const relative = name === zone ? '@' : name.slice(0, -zone.length - 1);
    return `A record was made for ${doubled} by mistake, because your DNS provider adds ${zone} to each name. Enter the name as "${relative}".`;
  }

  return undefined;
}
