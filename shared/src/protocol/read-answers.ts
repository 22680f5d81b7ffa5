import * as z from 'zod';
import { goField, goStruct } from '../gildra/go-json.ts';
import { isGildraConfig } from '../gildra/routing-config.ts';
import { parseInput } from '../input/invalid-input.ts';
import { parseSiteConfig } from '../site/parse-site-config.ts';
import type { SiteConfig } from '../site/site-config.ts';
import {
  type CertificateAnswer,
  type ChallengeAnswer,
  type DomainFacts,
  domainFacts,
} from './answers.ts';

const certificateAnswer = goStruct({ Cert: z.string(), Key: z.string() });
const challengeAnswer = goStruct({ Key: z.string() });
const configAnswer = z.looseObject({ domain: domainFacts.optional() });

export function readCertificateAnswer(text: string): CertificateAnswer {
  return parseInput(certificateAnswer, parseJson(text));
}

export function readChallengeAnswer(text: string): ChallengeAnswer {
  return parseInput(challengeAnswer, parseJson(text));
}

/** Takes a site config or Gildra's routing config, bare or inside `{"Config": …}`. */
export function readConfigAnswer(text: string): { config: SiteConfig; domain?: DomainFacts } {
  const json = parseJson(text);
  if (isGildraConfig(json)) return { config: parseSiteConfig(json) };

  const { domain, ...config } = parseInput(configAnswer, goField(json, 'Config') ?? json);
  return { config: parseSiteConfig(config), domain };
}

/** The parser's own message quotes the text, which may hold a private key. */
function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    throw new SyntaxError('the answer is not JSON');
  }
}
