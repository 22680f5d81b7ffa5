import * as z from 'zod';
import { goField, goStruct } from '../input/go-json.ts';
import { parseInput } from '../input/invalid-input.ts';
import { isGildraConfig } from '../site/gildra-config.ts';
import { parseSiteConfig } from '../site/parse-site-config.ts';
import type { SiteConfig } from '../site/site-config.ts';
import {
  type CertificateResponse,
  type ChallengeResponse,
  type DomainInfo,
  domainInfo,
} from './lookup-responses.ts';
import { type VisitResponse, visitResponse } from './visits.ts';

const certificateResponse = goStruct({
  Cert: z.string(),
  Key: z.string(),
  FallbackFor: z.string().optional(),
});
const challengeResponse = goStruct({ Key: z.string() });
const configResponse = z.looseObject({ domain: domainInfo.optional() });

export function readCertificateResponse(text: string): CertificateResponse {
  return parseInput(certificateResponse, parseJson(text));
}

export function readChallengeResponse(text: string): ChallengeResponse {
  return parseInput(challengeResponse, parseJson(text));
}

export function readVisitResponse(text: string): VisitResponse {
  return parseInput(visitResponse, parseJson(text));
}

/** Takes a site config or Gildra's routing config, bare or inside `{"Config": …}`. */
export function readConfigResponse(text: string): { config: SiteConfig; domain?: DomainInfo } {
  const json = parseJson(text);
  if (isGildraConfig(json)) return { config: parseSiteConfig(json) };

  const { domain, ...config } = parseInput(configResponse, goField(json, 'Config') ?? json);
  return { config: parseSiteConfig(config), domain };
}

/** Hides the message of `JSON.parse`, which quotes the text and so could leak a private key. */
function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    throw new SyntaxError('the response is not JSON');
  }
}
