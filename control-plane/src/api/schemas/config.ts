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
 * The schema of a site config in any of its forms, at the path `root` in the body. It uses
 * `parseSiteConfig`, which detects the form, and so reports an invalid field more precisely than a
 * union of schemas could.
 */
export function configInput(root: string[]): z.ZodType<SiteConfig> {
  return z
    .unknown()
    .transform((value) => parseSiteConfig(value, root))
    .meta({ anyOf: FORMS.map((id) => ({ $ref: componentUri(id) })) });
}

/** The three fields that set a domain's or a tenant's config. A body may use only one. */
export const configFields = {
  origin: originUrl.meta(AS_URL).optional().describe('The origin URL to forward every request to'),
  redirectTo: redirectUrl.meta(AS_URL).optional().describe('The URL to redirect every request to'),
  config: z
    .union([z.null(), configInput(['config'])])
    .optional()
    .describe('A full site config, or null to remove the current one'),
};
