import type { VNode } from 'preact';
import { Disclosure } from './disclosure.tsx';
import { describeType, type OpenApi, objectIn, type Schema } from './openapi.ts';

export function Fields({ api, schema }: { api: OpenApi; schema: Schema }): VNode {
  const { properties, required = [] } = objectIn(api, schema) ?? {};
  if (!properties) return <p class="muted">{schema.description ?? describeType(schema)}</p>;

  return (
    <ul class="fields">
      {Object.entries(properties).map(([name, field]) => {
        const line = <FieldLine name={name} field={field} isRequired={required.includes(name)} />;

        return (
          <li key={name}>
            {objectIn(api, field) ? (
              <Disclosure summary={line}>
                <Fields api={api} schema={field} />
              </Disclosure>
            ) : (
              line
            )}
          </li>
        );
      })}
    </ul>
  );
}

function FieldLine({
  name,
  field,
  isRequired,
}: {
  name: string;
  field: Schema;
  isRequired: boolean;
}): VNode {
  const traits = [
    describeType(field),
    isRequired && 'required',
    field.default !== undefined && `default ${JSON.stringify(field.default)}`,
  ];

  return (
    <span>
      <code>{name}</code> <small class="muted">{traits.filter(Boolean).join(' · ')}</small>
      {field.description && <span class="description">{field.description}</span>}
    </span>
  );
}
