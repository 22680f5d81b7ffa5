import * as z from 'zod';

/** The schemas that the OpenAPI document defines once and refers to by name. */
export const components = z.registry<{ id: string }>();

export function component<Schema extends z.ZodType>(id: string, schema: Schema): Schema {
  components.add(schema, { id });
  return schema;
}

export function componentUri(id: string): string {
  return `#/components/schemas/${id}`;
}
