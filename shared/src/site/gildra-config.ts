import * as z from 'zod';
import { goField, goStruct } from '../input/go-json.ts';
import { parseInput } from '../input/invalid-input.ts';
import { originUrl } from './fields.ts';
import { compileRegex, compileUrlGlob, patternText } from './patterns.ts';
import type { MatchConfig, OriginConfig, RouteConfig } from './route-config.ts';
import type { SiteConfig } from './site-config.ts';

const destination = goStruct({
  URL: z.union([z.literal(''), originUrl]).optional(),
  Weight: z.number().min(0).optional(),
  TimeoutSec: z.number().min(0).optional(),
  DEVTextResponse: z.boolean().optional(),
}).refine(({ URL, DEVTextResponse }) => URL || DEVTextResponse, {
  path: ['URL'],
  message: 'is required',
});

const match = goStruct({
  Glob: patternText(compileUrlGlob).optional(),
  Regex: patternText(compileRegex).optional(),
  Destinations: z.array(destination).default([]),
});

const routingConfig = goStruct({
  Rules: z.array(goStruct({ Matches: z.array(match).default([]) })).default([]),
});

type Destination = z.output<typeof destination>;
type Match = z.output<typeof match>;

const TEXT_RESPONSE = { status: 200, body: 'Lintel is serving this domain.\n' };
const NO_MATCH = { status: 503, body: 'No destination matches this request.\n' };

export function isGildraConfig(value: unknown): boolean {
  return goField(goField(value, 'Config') ?? value, 'Rules') !== undefined;
}

/** Translates `{"Rules": …}`, bare or inside `{"Config": …}`, to the equivalent site config. */
export function translateGildraConfig(value: unknown, root: PropertyKey[]): SiteConfig {
  const wrapped = goField(value, 'Config');
  const { Rules } = wrapped
    ? parseInput(routingConfig, wrapped, [...root, 'Config'])
    : parseInput(routingConfig, value, root);

  const routes = Rules.flatMap((rule) => rule.Matches).flatMap(toRoutes);
  if (routes.every((route) => route.match)) routes.push({ respond: NO_MATCH });

  return { httpsRedirect: false, routes };
}

/** A text response is not an origin, so its share of the weight becomes a separate route. */
function toRoutes({ Glob, Regex, Destinations }: Match): RouteConfig[] {
  const pattern = toPattern(Glob, Regex);
  const matching = pattern ? { match: pattern } : {};
  if (Destinations.length === 0) return [{ ...matching, respond: NO_MATCH }];

  // Go writes 0 for a number that was never set, so all zeros means equal shares.
  const hasWeights = totalWeight(Destinations) > 0;
  const weighted = hasWeights ? Destinations : Destinations.map((each) => ({ ...each, Weight: 1 }));
  const texts = weighted.filter(({ DEVTextResponse }) => DEVTextResponse);
  const share = totalWeight(texts) / totalWeight(weighted);
  if (share === 1) return [{ ...matching, respond: TEXT_RESPONSE }];

  const origins = weighted.filter(({ DEVTextResponse }) => !DEVTextResponse).map(toOrigin);
  const proxied = { ...matching, proxy: { origins } };
  if (share === 0) return [proxied];

  return [{ match: { ...pattern, share }, respond: TEXT_RESPONSE }, proxied];
}

function toPattern(glob: string | undefined, regex: string | undefined): MatchConfig | undefined {
  if (glob) return { urlGlob: glob };
  return regex ? { urlRegex: regex } : undefined;
}

function toOrigin({ URL = '', Weight, TimeoutSec }: Destination): OriginConfig {
  return {
    url: URL,
    ...(Weight !== undefined && { weight: Weight }),
    ...(TimeoutSec ? { timeoutSec: TimeoutSec } : {}),
  };
}

function totalWeight(destinations: Destination[]): number {
  return destinations.reduce((sum, { Weight = 1 }) => sum + Weight, 0);
}
