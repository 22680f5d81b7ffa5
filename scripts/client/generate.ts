// Generates the client's types and its table of routes from the OpenAPI document.

import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { compile, type JSONSchema } from 'json-schema-to-typescript';
import { describeApi } from '../../control-plane/src/api/openapi.ts';
import { operationsByTag } from '../../control-plane/src/api/operations.ts';
import { TYPE_DOCS, type TypeDoc } from './type-docs.ts';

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

/** Returns the text of each generated file, keyed by its path from the repository's root. */
export async function generateClient(): Promise<Record<string, string>> {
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
    format('schemas.ts', addDocComments(await compileTypes(schemas))),
    format('calls.ts', callsSource),
  ]);
}

/** Returns a call's signature and route. Its inline schemas are named and added to `schemas`. */
function describeCall(
  call: Call,
  schemas: Record<string, JSONSchema>,
): { signature: string; route: string } | undefined {
  const { operationId: id, summary, method, path, parameters, requestBody, responses } = call;
  const byLocation = Object.groupBy(parameters, (parameter) => parameter.in);
  const { path: segments = [], query = [], header = [] } = byLocation;

  function typeOf(schema: JSONSchema, suffix: string): string {
    const capitalized = id.charAt(0).toUpperCase() + id.slice(1);
    const name = schema.$ref?.split('/').at(-1) ?? capitalized + suffix;
    schemas[name] ??= schema;
    return `Api.${name}`;
  }

  function describeResponse(): [kind: string, type: string] {
    const { content, headers } = Object.values(responses)[0] ?? {};
    if (!content) return ['none', 'Promise<void>'];

    const schema = content[JSON_TYPE]?.schema;
    if (!schema) return ['stream', 'Promise<ReadableStream<Uint8Array>>'];

    const type = typeOf(schema, 'Response');
    if (headers?.ETag) return ['tagged', `Promise<Tagged<${type}>>`];
    if (query.some(({ name }) => name === 'cursor')) return ['page', `Listing<${type}>`];
    return Object.keys(content).length > 1 ? ['reports', type] : ['json', `Promise<${type}>`];
  }

  const properties = Object.fromEntries(query.map(({ name, schema }) => [name, schema]));
  const required = query.filter((field) => field.required).map(({ name }) => name);
  const body = requestBody?.content[JSON_TYPE]?.schema;
  const [response, responseType] = describeResponse();

  const options = [
    OPTIONS_FOR_HEADER[header[0]?.name ?? ''] ?? 'CallOptions',
    ...(query.length > 0 ? [typeOf({ type: 'object', properties, required }, 'Query')] : []),
  ];
  const inputs = [
    ...segments.map(({ name }) => `${name}: string`),
    ...(body ? [`body${requestBody?.required ? '' : '?'}: ${typeOf(body, 'Body')}`] : []),
    `options${required.length > 0 ? '' : '?'}: ${options.join(' & ')}`,
  ];

  // A call that streams progress reports is written by hand. Only its types are generated.
  if (response === 'reports') return undefined;

  const isCreating = header.some(({ name }) => name === 'Idempotency-Key') || undefined;
  const route = { method: method.toUpperCase(), path, hasBody: body && true, isCreating, response };
  return {
    signature: `/** ${summary}. */\n${id}(${inputs.join(', ')}): ${responseType};`,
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

function addDocComments(source: string): string {
  return source.replace(/^export (?:interface|type) (\w+) /gm, (declaration, name: string) => {
    const doc = TYPE_DOCS[name];
    return doc ? `${toDocComment(doc)}\n${declaration}` : declaration;
  });
}

function toDocComment({ summary, example }: TypeDoc): string {
  const code = example.split('\n').slice(1);
  const indent = code[0]?.search(/\S/);
  const lines = [
    summary,
    '',
    '@example',
    '```ts',
    ...code.map((line) => line.slice(indent)),
    '```',
  ];

  return ['/**', ...lines.map((line) => ` * ${line}`.trimEnd()), ' */'].join('\n');
}

function format(name: string, source: string): [path: string, text: string] {
  const path = `${FOLDER}/${name}`;
  const biome = join(ROOT, 'node_modules/.bin/biome');
  const options = { cwd: ROOT, input: `${BANNER}\n${source}`, encoding: 'utf8' } as const;

  return [path, execFileSync(biome, ['format', `--stdin-file-path=${path}`], options)];
}
