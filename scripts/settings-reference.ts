import type * as z from 'zod';
import { configJsonSchema } from '../cli/src/config/tools/json-schema.ts';

type Schema = z.core.JSONSchema.JSONSchema;

interface Row {
  key: string;
  types: Set<string>;
  schema: Schema;
  /** There is more than one default when the alternatives of a union have different ones. */
  defaults: Set<string>;
}

const TYPE_WORDS: Record<string, string> = {
  object: 'section',
  array: 'list',
  string: 'text',
  integer: 'number',
};

const INTRODUCTION = `# Settings

This page lists every key of the config file. [Configuration](configuration.md) explains how settings are read, and how to write each one as an environment variable. A secret, marked 🔒, also has a \`…File\` key and a \`…_FILE\` variable.

This page and [settings.schema.json](settings.schema.json) are generated from the code by \`npm run docs\`.
`;

/** Returns the files under docs/ that are generated from the settings' schema, keyed by name. */
export function generatedDocs(): Record<string, string> {
  const schema = configJsonSchema();
  const rows = new Map<string, Row>();
  collect(schema, '', rows);

  // A section without a description gets no row, because its keys have their own.
  const listed = rows
    .values()
    .filter(({ types, schema }) => schema.description || types.size > 1 || !types.has('section'));

  const sections = Map.groupBy(listed, ({ key }) => {
    const [first = ''] = key.split('.');
    return rows.keys().some((other) => other.startsWith(`${first}.`)) ? first : 'General';
  });
  const tables = [...sections].map(([title, members]) => formatSection(title, members));

  return {
    'settings.md': INTRODUCTION + tables.join(''),
    'settings.schema.json': `${JSON.stringify(schema, null, 2)}\n`,
  };
}

function collect(schema: Schema, key: string, rows: Map<string, Row>): void {
  for (const alternative of schema.anyOf ?? schema.oneOf ?? [schema]) {
    if (key && !key.endsWith('[]')) {
      const row = rows.get(key) ?? { key, types: new Set(), schema, defaults: new Set() };
      for (const type of typesOf(alternative)) row.types.add(type);
      row.defaults.add(formatDefault(schema.default));
      rows.set(key, row);
    }

    const { properties = {}, items } = alternative;
    if (typeof items === 'object') collect(items as Schema, `${key}[]`, rows);

    for (const [name, child] of Object.entries(properties)) {
      if (name === '$schema' || isSecretFile(name, alternative)) continue;
      collect(child as Schema, key ? `${key}.${name}` : name, rows);
    }
  }
}

function isSecretFile(name: string, { properties = {} }: Schema): boolean {
  const sibling = properties[name.replace(/File$/, '')] as Schema | undefined;
  return name.endsWith('File') && Boolean(sibling?.secret);
}

function typesOf(schema: Schema): string[] {
  const choices = schema.enum ?? (schema.const === undefined ? undefined : [schema.const]);
  if (choices) return choices.map((choice) => `\`${choice}\``);

  const type = `${schema.type}`;
  return [TYPE_WORDS[type] ?? type];
}

function formatSection(title: string, rows: Row[]): string {
  const heading = ['| Key | Type | Default | Meaning |', '|---|---|---|---|'];
  return `\n## ${title}\n\n${[...heading, ...rows.map(formatRow)].join('\n')}\n`;
}

function formatRow({ key, types, schema, defaults }: Row): string {
  const cells = [
    `\`${key}\`${schema.secret ? ' 🔒' : ''}`,
    [...types].join(', '),
    [...defaults].filter(Boolean).join(' or '),
    schema.description ?? '',
  ];
  return `| ${cells.join(' | ')} |`;
}

function formatDefault(value: unknown): string {
  if (value === undefined || JSON.stringify(value) === '{}') return '';
  return `\`${typeof value === 'string' ? value : JSON.stringify(value)}\``;
}
