import type { Readable } from 'node:stream';
import { parseInput } from '@lintel/shared/input/invalid-input';
import type { FastifyReply, FastifyRequest } from 'fastify';
import type * as z from 'zod';
import type { Write } from '../store/store.ts';
import type { Role } from '../token.ts';
import type { Caller } from './caller.ts';
import type { ApiContext } from './context.ts';
import { idempotent } from './idempotency.ts';

interface Description {
  /** Names the call in the OpenAPI document, and so in generated clients. */
  id: string;
  summary: string;
  method: 'GET' | 'POST' | 'PUT' | 'PATCH' | 'DELETE';
  path: string;
  /** Whose tokens open the call. */
  roles: readonly Role[] | 'anyone';
  /** Default: 200 with a response, 204 without. */
  status?: 201 | 202;
  /** The response carries an `ETag`, and a write honours `If-Match`. */
  hasEtag?: true;
  /** By media type, a body that is left for the call to read from `request.raw`. */
  streamedBody?: Record<string, z.ZodType>;
  /** By media type, a response that the call gives as a stream. For NDJSON, one line of it. */
  streamedResponse?: Record<string, z.ZodType>;
}

interface Schemas<Params, Query, Body, Response> {
  params?: z.ZodType<Params>;
  query?: z.ZodType<Query>;
  body?: z.ZodType<Body>;
  response?: z.ZodType<Response>;
}

export interface Call<Params, Query, Body> {
  params: Params;
  query: Query;
  body: Body;
  caller: Caller;
  /** `Store.write`, in the caller's name. */
  write<Result>(work: (write: Write) => Promise<Result>): Promise<Result>;
  request: FastifyRequest;
  reply: FastifyReply;
}

interface Definition<Params, Query, Body, Response>
  extends Description,
    Schemas<Params, Query, Body, Response> {
  handle(
    call: Call<Params, Query, Body>,
    context: ApiContext,
  ): Promise<NoInfer<Response> | Readable>;
}

/** One call of the API. Routing, access, validation and the OpenAPI document all come from it. */
export interface Operation extends Description, Schemas<unknown, unknown, unknown, unknown> {
  run(
    request: FastifyRequest,
    reply: FastifyReply,
    caller: Caller,
    context: ApiContext,
  ): Promise<unknown>;
}

export function operation<Params, Query, Body, Response = void>(
  definition: Definition<Params, Query, Body, Response>,
): Operation {
  return {
    ...definition,

    run(request, reply, caller, context) {
      const params = parseIfExpected(definition.params, request.params);
      const query = parseIfExpected(definition.query, request.query);
      const body = parseIfExpected(definition.body, request.body === undefined ? {} : request.body);
      const write: Call<Params, Query, Body>['write'] = (work) =>
        context.store.write(
          isCreating(definition) ? idempotent(context.cipher, caller, reply, work) : work,
          caller.actor,
        );

      reply.status(successStatus(definition));
      return definition.handle({ params, query, body, caller, write, request, reply }, context);
    },
  };
}

export function successStatus(call: Omit<Operation, 'run'>): number {
  return call.status ?? (call.response || call.streamedResponse ? 200 : 204);
}

/** Such a call honours `Idempotency-Key`, and so must make its changes in one `write`. */
export function isCreating({ method, status }: Description): boolean {
  return method === 'POST' && status !== undefined;
}

function parseIfExpected<Value>(schema: z.ZodType<Value> | undefined, input: unknown): Value {
  return (schema && parseInput(schema, input)) as Value;
}
