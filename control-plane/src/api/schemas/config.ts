import { originUrl, redirectUrl } from '@lintel/shared/site/fields';
import { parseSiteConfig } from '@lintel/shared/site/parse-site-config';
import { type SiteConfig, siteConfig } from '@lintel/shared/site/site-config';
import * as z from 'zod';
import { component, componentUri } from './components.ts';

export const storedConfig = component('SiteConfig', siteConfig);

component('ShortSiteConfig', siteConfig.omit({ routes: true }).extend({ origin: originUrl }));
component('GildraConfig', z.object({ Rules: z.array(z.looseObject({})) }));

const AS_URL = { format: 'uri', examples: ['https://app.example'] };
const FORMS = ['SiteConfig', 'ShortSiteConfig', 'GildraConfig'];

/**
 * A site config in any form, found at `root` in the body. `parseSiteConfig` tells the forms apart,
 * and so names a faulty field better than a union of their schemas could.
 */
export function configInput(root: string[]): z.ZodType<SiteConfig> {
  return z
    .unknown()
    .transform((value) => parseSiteConfig(value, root))
    .meta({ anyOf: FORMS.map((id) => ({ $ref: componentUri(id) })) });
}

/** The three ways in which a domain or a tenant is given a config. A body may use one. */
export const configFields = {
  origin: originUrl.meta(AS_URL).optional().describe('Forward every request here'),
  redirectTo: redirectUrl.meta(AS_URL).optional().describe('Redirect every request here'),
  config: z
    .union([z.null(), configInput(['config'])])
    .optional()
    .describe('Null removes it'),
};
