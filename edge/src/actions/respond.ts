import { HeaderList, toByteString } from '@lintel/shared/core/exchange/header-list';
import type { RespondConfig } from '@lintel/shared/site/route-config';
import type { Action } from './action.ts';

export function compileRespond({ status = 200, body = '', headers = {} }: RespondConfig): Action {
  const content = Buffer.from(body);
  const fields = new HeaderList();

  if (body) fields.set('Content-Type', 'text/plain; charset=utf-8');
  for (const [name, value] of Object.entries(headers)) fields.set(name, toByteString(value));

  return (exchange) => exchange.respond(status, fields.clone(), content);
}
