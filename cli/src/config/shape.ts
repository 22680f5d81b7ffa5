import * as z from 'zod';

type JsonSchema = z.core.JSONSchema.JSONSchema;

export type Key = string | number;

/** The type of one setting or section, as a union of JSON Schemas. */
export class Shape {
  readonly #alternatives: JsonSchema[];

  constructor(schemas: JsonSchema[]) {
    this.#alternatives = schemas.flatMap(flatten);
  }

  static of(schema: z.ZodType): Shape {
    return new Shape([z.toJSONSchema(schema, { io: 'input' })]);
  }

  get isSecret(): boolean {
    return this.#alternatives.some(({ secret }) => secret === true);
  }

  /** The named keys of an object. */
  get keys(): string[] {
    return [
      ...new Set(this.#alternatives.flatMap(({ properties = {} }) => Object.keys(properties))),
    ];
  }

  /** Whether the setting has no type, as a plugin's parameter has none. */
  get allowsAnything(): boolean {
    return this.#alternatives.some(({ type }) => type === undefined);
  }

  /** The allowed values, if the setting is an enum or a constant. */
  get choices(): unknown[] {
    return this.#alternatives.flatMap((each) => each.enum ?? each.const ?? []);
  }

  allows(type: 'string' | 'number' | 'boolean' | 'array' | 'object'): boolean {
    const types = this.#alternatives.flatMap((alternative) => alternative.type ?? []);
    return types.includes(type) || (type === 'number' && types.includes('integer'));
  }

  child(key: Key): Shape | undefined {
    if (this.allowsAnything) return this;

    const children = this.#alternatives.flatMap(
      ({ items, properties = {}, additionalProperties }) => {
        if (typeof key === 'number') return items;
        return Object.hasOwn(properties, key) ? properties[key] : additionalProperties;
      },
    );

    const schemas = children.filter((child): child is JsonSchema => typeof child === 'object');
    return schemas.length > 0 ? new Shape(schemas) : undefined;
  }

  /** For a key such as `tokenFile`, returns the key of the secret that the file holds: `token`. */
  secretForFileKey(key: string): string | undefined {
    const name = key.replace(/File$/, '');
    if (name === key || this.keys.includes(key)) return undefined;

    return this.child(name)?.isSecret ? name : undefined;
  }
}

function flatten(schema: JsonSchema): JsonSchema[] {
  const alternatives = schema.anyOf ?? schema.oneOf;
  if (!alternatives) return [schema];

  return alternatives.flatMap((each) => flatten({ secret: schema.secret, ...each }));
}
