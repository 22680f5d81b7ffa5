import type { FastifyReply, FastifyRequest } from 'fastify';
import { RequestError } from '../request-error.ts';

const METHODS = ['GET', 'HEAD', 'POST', 'PUT', 'PATCH', 'DELETE'] as const;

/** 405 where the path takes other methods, which it must then name (RFC 9110 §15.5.6). */
export function rejectUnknownRoute({ server, url }: FastifyRequest, reply: FastifyReply): never {
  const allowed = METHODS.filter((method) => server.findRoute({ method, url })).join(', ');
  if (!allowed) {
    throw new RequestError('not_found', 'there is no such call; /openapi.json lists them all');
  }

  reply.header('allow', allowed);
  throw new RequestError('method_not_allowed', `this path takes only ${allowed}`);
}
