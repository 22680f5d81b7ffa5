import { expect, test } from 'vitest';
import { movingAdvice } from './moving-advice.ts';

const name = 'shop.example';
const ELSEWHERE = { name, pointsTo: 'elsewhere', hasArrived: 0 };
const A = { type: 'A', name, value: '127.0.0.1', purpose: 'routing' };
const CNAME = { type: 'CNAME', name, value: 'target.example', purpose: 'routing' };
const TXT = { type: 'TXT', name, value: 'the-token', purpose: 'ownership' };
const DELEGATION = { type: 'CNAME', name, value: 'the-label', purpose: 'certificate' };

test.each([
  ['no certificate', ELSEWHERE, false, [CNAME, DELEGATION], 'the-label'],
  ['an unverified apex', ELSEWHERE, false, [A, TXT], 'the-token'],
  ['an unverified apex with an upload', ELSEWHERE, true, [A, TXT, DELEGATION], 'the-token'],
  ['an unverified wildcard', { ...ELSEWHERE, name: `*.${name}` }, true, [CNAME, TXT], 'the-token'],
])('a site with %s is told what to wait for', (_, domain, certificate, records, value) => {
  expect(movingAdvice(domain, { certificate }, records)).toContain(value);
});

test.each([
  ['has its certificate', ELSEWHERE, true, [CNAME, DELEGATION]],
  ['is verified by the switch itself', ELSEWHERE, false, [CNAME, TXT]],
  ['has moved away', { ...ELSEWHERE, hasArrived: 1 }, false, [CNAME, DELEGATION]],
  ['is not live anywhere', { ...ELSEWHERE, pointsTo: 'nowhere' }, false, [CNAME, DELEGATION]],
])('a site that %s is not told to wait', (_, domain, certificate, records) => {
  expect(movingAdvice(domain, { certificate }, records)).toBeUndefined();
});
