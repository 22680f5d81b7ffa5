// Some columns hold JSON text. The store converts them in both directions, so that the code above it
// reads and writes ordinary values.

import { isDeepStrictEqual } from 'node:util';
import type { SiteConfig } from '@lintel/shared/site/site-config';
import {
  type KyselyPlugin,
  OperationNodeTransformer,
  type PrimitiveValueListNode,
  type UnknownRow,
  type ValueNode,
} from 'kysely';

/**
 * The value of a `config` column. A config may be a megabyte long, and most readers of a row do not
 * need it, so it is parsed only on request.
 */
export class StoredConfig {
  /** The stored text, from which the config's ETag is computed. */
  readonly json: string;

  static of(config: SiteConfig): StoredConfig {
    return new StoredConfig(JSON.stringify(config));
  }

  constructor(json: string) {
    this.json = json;
  }

  parse(): SiteConfig {
    return JSON.parse(this.json);
  }
}

/** Columns are recognized by name, so a query that gives one an alias must list the alias here. */
const CONFIG_COLUMNS = new Set(['config', 'tenantConfig']);
const JSON_COLUMNS = new Set([
  ...CONFIG_COLUMNS,
  'data',
  'eventTypes',
  'metadata',
  'placement',
  'problems',
  'quotas',
  'setbacks',
]);

/** Serializes every object or array among a statement's parameters. */
class ParameterEncoder extends OperationNodeTransformer {
  protected override transformValue(node: ValueNode): ValueNode {
    return { ...node, value: encode(node.value) };
  }

  protected override transformPrimitiveValueList(
    node: PrimitiveValueListNode,
  ): PrimitiveValueListNode {
    return { ...node, values: node.values.map(encode) };
  }
}

const encoder = new ParameterEncoder();

/** Must come after `CamelCasePlugin`, which would otherwise rename the keys inside parsed values. */
export const jsonColumns: KyselyPlugin = {
  transformQuery({ node }) {
    const storesValues = node.kind === 'InsertQueryNode' || node.kind === 'UpdateQueryNode';
    return storesValues ? encoder.transformNode(node) : node;
  },

  async transformResult({ result }) {
    const columns = Object.keys(result.rows[0] ?? {}).filter((name) => JSON_COLUMNS.has(name));
    if (columns.length === 0) return result;

    return { ...result, rows: result.rows.map((row) => decodeRow(row, columns)) };
  },
};

/**
 * `JSON.stringify` for a value that contains rows. Their JSON columns become text, as in a table.
 * Results are stored under idempotency keys in this format, which every release reads.
 */
export function stringifyRows(value: unknown): string {
  return JSON.stringify(value, (key, field) => (JSON_COLUMNS.has(key) ? encode(field) : field));
}

/** The reverse of `stringifyRows`. */
export function parseRows(text: string): unknown {
  return JSON.parse(text, (key, field) => (JSON_COLUMNS.has(key) ? decode(key, field) : field));
}

/** Whether two values of a JSON column are equal once stored, in any order of keys. */
export function isSameJson(a: object | null, b: object | null): boolean {
  const [first, second] = [String(encode(a)), String(encode(b))];
  return first === second || isDeepStrictEqual(JSON.parse(first), JSON.parse(second));
}

function encode(value: unknown): unknown {
  if (typeof value !== 'object' || value === null) return value;
  return value instanceof StoredConfig ? value.json : JSON.stringify(value);
}

function decode(column: string, value: unknown): unknown {
  if (typeof value !== 'string') return value;
  return CONFIG_COLUMNS.has(column) ? new StoredConfig(value) : JSON.parse(value);
}

function decodeRow(row: UnknownRow, columns: string[]): UnknownRow {
  const decoded = { ...row };
  for (const column of columns) decoded[column] = decode(column, row[column]);
  return decoded;
}
