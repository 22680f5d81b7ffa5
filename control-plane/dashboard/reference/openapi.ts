// The subset of OpenAPI that the API reference displays.

export interface Schema {
  $ref?: string;
  type?: string | string[];
  description?: string;
  default?: unknown;
  const?: unknown;
  enum?: unknown[];
  anyOf?: Schema[];
  oneOf?: Schema[];
  items?: Schema;
  properties?: Record<string, Schema>;
  required?: string[];
}

interface Message {
  content?: Record<string, { schema: Schema }>;
}

export interface Operation {
  summary: string;
  tags: string[];
  security: { bearer: string[] }[];
  parameters: { name: string; required?: boolean; schema: Schema }[];
  requestBody?: Message;
  responses: Record<string, Message>;
}

export interface OpenApi {
  paths: Record<string, Record<string, Operation>>;
  components: { schemas: Record<string, Schema> };
}

export type Call = Operation & { method: string; path: string };

export function callsByTag({ paths }: OpenApi): Map<string | undefined, Call[]> {
  const calls = Object.entries(paths).flatMap(([path, methods]) =>
    Object.entries(methods).map(([method, operation]) => ({
      ...operation,
      method: method.toUpperCase(),
      path,
    })),
  );
  return Map.groupBy(calls, ({ tags }) => tags[0]);
}

export function schemaOf(message: Message | undefined): Schema | undefined {
  return Object.values(message?.content ?? {})[0]?.schema;
}

/** Resolves a schema to an object schema, through references, arrays and unions (first match). */
export function objectIn(api: OpenApi, schema: Schema): Schema | undefined {
  if (schema.properties) return schema;

  const inner = [api.components.schemas[nameOf(schema) ?? ''], schema.items, ...variantsOf(schema)];
  return inner.map((each) => each && objectIn(api, each)).find(Boolean);
}

export function describeType(schema: Schema): string {
  const values = 'const' in schema ? [schema.const] : schema.enum;
  const variants = variantsOf(schema);

  if (values) return values.map((value) => JSON.stringify(value)).join(' | ');
  if (variants.length > 0) return [...new Set(variants.map(describeType))].join(' | ');
  if (schema.items) return `list of ${describeType(schema.items)}`;
  return nameOf(schema) ?? [schema.type ?? 'any'].flat().join(' | ');
}

function variantsOf({ anyOf, oneOf }: Schema): Schema[] {
  return anyOf ?? oneOf ?? [];
}

function nameOf({ $ref }: Schema): string | undefined {
  return $ref?.split('/').at(-1);
}
