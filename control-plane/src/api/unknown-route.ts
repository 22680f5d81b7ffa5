import type { FastifyReply, FastifyRequest } from 'fastify';
import { RequestError } from '../request-error.ts';

const METHODS = ['GET', 'HEAD', 'POST', 'PUT', 'PATCH', 'DELETE'] as const;

/** Throws a 404, or a 405 with `Allow` if the path has other methods (RFC 9110 §15.5.6). */
export function rejectUnknownRoute({ server, url }: FastifyRequest, reply: FastifyReply): never {
  const allowed = METHODS.filter((method) => server.findRoute({ method, url })).join(', ');
  if (!allowed) {
    throw new RequestError('not_found', 'there is no such operation; /openapi.json lists them all');
  }

  reply.header('allow', allowed);
  throw new RequestError('method_not_allowed', `this path takes only ${allowed}`);
}
