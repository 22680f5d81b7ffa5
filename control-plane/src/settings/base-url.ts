import { checkedText } from '@lintel/shared/input/fields';

/** A URL that paths are appended to. */
export const baseUrl = checkedText((text) =>
  /^https?:\/\/[^\s?#@]+$/.test(text) && URL.canParse(text)
    ? undefined
    : 'must be an http:// or https:// URL with no user, query or fragment',
);
