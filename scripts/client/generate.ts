// Turns the OpenAPI document into the types and the table of calls that `lintel/client` runs on.

import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { compile, type JSONSchema } from 'json-schema-to-typescript';
import { describeApi } from '../../control-plane/src/api/openapi.ts';
import { operationsByTag } from '../../control-plane/src/api/operations.ts';

type Content = Record<string, { schema: JSONSchema } | undefined>;

interface Operation {
  operationId: string;
  summary: string;
  security: { bearer: string[] }[];
  parameters: { name: string; in: string; required?: boolean; schema: JSONSchema }[];
  requestBody?: { required: boolean; content: Content };
  responses: Record<string, { headers?: { ETag?: object }; content?: Content }>;
}

interface Document {
  paths: Record<string, Record<string, Operation>>;
  components: { schemas: Record<string, JSONSchema> };
}

type Call = Operation & { method: string; path: string };

const ROOT = join(import.meta.dirname, '../..');
const FOLDER = 'client/src/generated';
const BANNER = '// Generated from the OpenAPI document by `npm run generate`. Do not edit.\n';
const JSON_TYPE = 'application/json';
const OPTIONS_FOR_HEADER: Record<string, string> = {
  'Idempotency-Key': 'CreateOptions',
  'If-Match': 'ReplaceOptions',
};

/** The text of each file, by its path from the repository's root. */
export async function clientSource(): Promise<Record<string, string>> {
  const text = JSON.stringify(describeApi(operationsByTag));
  const document: Document = JSON.parse(text.replaceAll('#/components/schemas/', '#/$defs/'));
  const schemas = { ...document.components.schemas };

  const calls = Object.entries(document.paths)
    .flatMap(([path, methods]) =>
      Object.entries(methods).map(([method, operation]) => ({ ...operation, method, path })),
    )
    .filter(({ security }) => security[0]?.bearer[0] !== 'edge');
  const described = calls.flatMap((call) => describeCall(call, schemas) ?? []);

  const callsSource = `
    import type { CallOptions, CreateOptions, Listing, ReplaceOptions, Route, Tagged } from '../call-types.ts';
    import type * as Api from './schemas.ts';

    export interface Calls {\n${described.map(({ signature }) => signature).join('\n')}}

    export const ROUTES: Record<keyof Calls, Route> = {\n${described.map(({ route }) => route).join('\n')}};`;

  return Object.fromEntries([
    format('schemas.ts', await compileTypes(schemas)),
    format('calls.ts', callsSource),
  ]);
}

/** Adds to `schemas` those that the call has without a name. */
function describeCall(
  call: Call,
  schemas: Record<string, JSONSchema>,
): { signature: string; route: string } | undefined {
  const { operationId: id, summary, method, path, parameters, requestBody, responses } = call;
  const byPlace = Object.groupBy(parameters, (parameter) => parameter.in);
  const { path: segments = [], query = [], header = [] } = byPlace;

  function typeOf(schema: JSONSchema, suffix: string): string {
    const capitalized = id.charAt(0).toUpperCase() + id.slice(1);
    const name = schema.$ref?.split('/').at(-1) ?? capitalized + suffix;
    schemas[name] ??= schema;
    return `Api.${name}`;
  }

  function describeAnswer(): [kind: string, type: string] {
    const { content, headers } = Object.values(responses)[0] ?? {};
    if (!content) return ['none', 'Promise<void>'];

    const schema = content[JSON_TYPE]?.schema;
    if (!schema) return ['stream', 'Promise<ReadableStream<Uint8Array>>'];

    const type = typeOf(schema, 'Answer');
    if (headers?.ETag) return ['tagged', `Promise<Tagged<${type}>>`];
    if (query.some(({ name }) => name === 'cursor')) return ['page', `Listing<${type}>`];
    return Object.keys(content).length > 1 ? ['reports', type] : ['json', `Promise<${type}>`];
  }

  const properties = Object.fromEntries(query.map(({ name, schema }) => [name, schema]));
  const required = query.filter((field) => field.required).map(({ name }) => name);
  const body = requestBody?.content[JSON_TYPE]?.schema;
  const [answer, answerType] = describeAnswer();

  const options = [
    OPTIONS_FOR_HEADER[header[0]?.name ?? ''] ?? 'CallOptions',
    ...(query.length > 0 ? [typeOf({ type: 'object', properties, required }, 'Query')] : []),
  ];
  const inputs = [
    ...segments.map(({ name }) => `${name}: string`),
    ...(body ? [`body${requestBody?.required ? '' : '?'}: ${typeOf(body, 'Body')}`] : []),
    `options${required.length > 0 ? '' : '?'}: ${options.join(' & ')}`,
  ];

  // A call that reports as it goes needs code of its own, and gets only its types from here.
  if (answer === 'reports') return undefined;

  const isCreating = header.some(({ name }) => name === 'Idempotency-Key') || undefined;
  const route = { method: method.toUpperCase(), path, hasBody: body && true, isCreating, answer };
  return {
    signature: `/** ${summary}. */\n${id}(${inputs.join(', ')}): ${answerType};`,
    route: `${id}: ${JSON.stringify(route)},`,
  };
}

async function compileTypes($defs: Record<string, JSONSchema>): Promise<string> {
  const anyOf = Object.keys($defs).map((name) => ({ $ref: `#/$defs/${name}` }));
  const source = await compile({ anyOf, $defs }, 'All', {
    additionalProperties: false,
    bannerComment: '',
    format: false,
    ignoreMinAndMaxItems: true,
  });

  return source
    .replace(/^export type All = .*\n/m, '')
    .replace(/\/\*\*\n \* (.*)\n \*\//g, '/** $1 */')
    .replace(/^}\n(?=export)/gm, '}\n\n');
}

function format(name: string, source: string): [path: string, text: string] {
  const path = `${FOLDER}/${name}`;
  const biome = join(ROOT, 'node_modules/.bin/biome');
  const options = { cwd: ROOT, input: `${BANNER}\n${source}`, encoding: 'utf8' } as const;

  return [path, execFileSync(biome, ['format', `--stdin-file-path=${path}`], options)];
}
