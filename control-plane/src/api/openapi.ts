import { STATUS_CODES } from 'node:http';
import * as z from 'zod';
import { idempotencyHeaders } from './idempotency.ts';
import { isCreating, type Operation, successStatus } from './operation.ts';
import { problem } from './problem.ts';
import { components, componentUri } from './schemas/components.ts';

type JsonSchema = z.core.JSONSchema.BaseSchema;

const TEXT = { type: 'string' };
const AS_INPUT = {
  io: 'input',
  // Regular expressions in many languages lack Unicode properties, so their tools would fail.
  override({ jsonSchema }: { jsonSchema: JsonSchema }): void {
    for (const part of [jsonSchema, ...(jsonSchema.allOf ?? [])]) {
      if (/\\p\{/i.test(part.pattern ?? '')) delete part.pattern;
    }
  },
} as const;

/** Builds the OpenAPI 3.1 document from the same schemas that validate requests. */
export function describeApi(operationsByTag: Record<string, Operation[]>): object {
  const paths: Record<string, object> = {};

  for (const [tag, operations] of Object.entries(operationsByTag)) {
    for (const operation of operations) {
      const path = operation.path.replace(/:(\w+)/g, '{$1}');
      paths[path] = { ...paths[path], [operation.method.toLowerCase()]: describe(operation, tag) };
    }
  }

  return {
    openapi: '3.1.0',
    info: { title: 'Lintel', version: '1' },
    paths,
    components: {
      schemas: describeComponents(),
      securitySchemes: { bearer: { type: 'http', scheme: 'bearer' } },
    },
  };
}

function describe(operation: Operation, tag: string): object {
  const { id, summary, method, roles, params, query, body, response, hasEtag } = operation;
  const { streamedBody, streamedResponse } = operation;
  const status = successStatus(operation);
  const headers = isCreating(operation) ? idempotencyHeaders : undefined;
  const ifMatch =
    hasEtag && method !== 'GET' ? [{ name: 'If-Match', in: 'header', schema: TEXT }] : [];

  return {
    operationId: id,
    summary,
    tags: [tag],
    security: roles === 'anyone' ? [] : roles.map((role) => ({ bearer: [role] })),
    parameters: [
      ...parameters(params, 'path'),
      ...parameters(query, 'query'),
      ...parameters(headers, 'header'),
      ...ifMatch,
    ],
    requestBody: (body ?? streamedBody) && {
      required: !body || !isOptional(body),
      content: contentOf(body, streamedBody),
    },
    responses: {
      [status]: {
        description: STATUS_CODES[status],
        headers: hasEtag && { ETag: { schema: TEXT } },
        content: (response ?? streamedResponse) && contentOf(response, streamedResponse),
      },
      default: {
        description: 'The request failed and changed nothing',
        content: { 'application/problem+json': { schema: referTo(problem) } },
      },
    },
  };
}

function contentOf(json: z.ZodType | undefined, others: Record<string, z.ZodType> = {}): object {
  const schemas = Object.entries({ ...(json && { 'application/json': json }), ...others });
  return Object.fromEntries(schemas.map(([type, schema]) => [type, { schema: referTo(schema) }]));
}

function describeComponents(): Record<string, JsonSchema> {
  const { schemas } = z.toJSONSchema(components, { ...AS_INPUT, uri: componentUri });
  return Object.fromEntries(Object.entries(schemas).map(([id, schema]) => [id, embed(schema)]));
}

function parameters(
  schema: z.ZodType | undefined,
  location: 'path' | 'query' | 'header',
): object[] {
  const { properties = {}, required = [] } = schema ? inline(schema) : {};

  return Object.entries(properties).map(([name, property]) => ({
    name,
    in: location,
    required: required.includes(name),
    schema: property,
  }));
}

/** A missing body is read as an empty object. */
function isOptional(body: z.ZodType): boolean {
  const { type, required } = inline(body);
  return type === 'object' && required === undefined;
}

function referTo(schema: z.ZodType): JsonSchema {
  const id = components.get(schema)?.id;
  return id ? { $ref: componentUri(id) } : inline(schema);
}

function inline(schema: z.ZodType): JsonSchema {
  return embed(z.toJSONSchema(schema, AS_INPUT));
}

/** Removes the keywords that are valid only in a standalone schema. */
function embed({ $schema, $id, ...schema }: JsonSchema): JsonSchema {
  return schema;
}
