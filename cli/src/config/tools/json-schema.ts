import * as z from 'zod';
import { settingsSchema } from '../settings.ts';

/** The config file's JSON Schema, for editors. */
export function configJsonSchema(): z.core.JSONSchema.JSONSchema {
  const schema = z.toJSONSchema(settingsSchema, { io: 'input', target: 'draft-7' });
  addSecretFiles(schema);

  return {
    title: 'Lintel settings',
    ...schema,
    properties: { $schema: { type: 'string' }, ...schema.properties },
  };
}

/** Every secret `x` may be given as `xFile` instead, which the reader resolves before validation. */
function addSecretFiles(node: unknown): void {
  if (typeof node !== 'object' || node === null) return;
  for (const child of Object.values(node)) addSecretFiles(child);

  const schema = node as z.core.JSONSchema.JSONSchema;
  for (const [key, property] of Object.entries(schema.properties ?? {})) {
    if (typeof property !== 'object' || !property.secret || property.type !== 'string') continue;

    schema.properties = {
      ...schema.properties,
      [`${key}File`]: { type: 'string', description: `A file that holds ${key}` },
    };
    schema.required = schema.required?.filter((name) => name !== key);
  }
}
