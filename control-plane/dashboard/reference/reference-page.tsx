import type { VNode } from 'preact';
import { useGet } from '../api/use-api.ts';
import { Card, PageHeader } from '../ui/layout.tsx';
import { Loaded } from '../ui/states.tsx';
import { Disclosure } from './disclosure.tsx';
import { Fields } from './fields.tsx';
import { type Call, callsByTag, type OpenApi, schemaOf } from './openapi.ts';

export function ReferencePage(): VNode {
  const document = useGet<OpenApi>('openapi.json');

  return (
    <>
      <PageHeader
        title="API reference"
        note={
          <>
            Send a token as <code>Authorization: Bearer …</code>. This dashboard uses nothing else.
          </>
        }
        actions={
          <a class="button" href="openapi.json">
            openapi.json
          </a>
        }
      />
      <Loaded resource={document}>
        {(api) =>
          [...callsByTag(api)].map(([tag = 'Other', calls]) => (
            <Card key={tag} title={tag}>
              <div class="calls">
                {calls.map((call) => (
                  <Disclosure key={call.method + call.path} summary={<CallLine call={call} />}>
                    <CallDetails api={api} call={call} />
                  </Disclosure>
                ))}
              </div>
            </Card>
          ))
        }
      </Loaded>
    </>
  );
}

function CallLine({ call: { method, path, summary } }: { call: Call }): VNode {
  return (
    <>
      <code class="method" data-method={method}>
        {method}
      </code>{' '}
      <code>{path}</code> <span class="muted">{summary}</span>
    </>
  );
}

function CallDetails({ api, call }: { api: OpenApi; call: Call }): VNode {
  const { security, parameters, requestBody, responses } = call;
  const roles = security.flatMap(({ bearer }) => bearer);
  const [status, success] = Object.entries(responses)[0] ?? [];

  const asObject = {
    properties: Object.fromEntries(parameters.map(({ name, schema }) => [name, schema])),
    required: parameters.filter(({ required }) => required).map(({ name }) => name),
  };
  const parts = {
    Parameters: parameters.length > 0 ? asObject : undefined,
    Body: schemaOf(requestBody),
    [`Response: ${status}`]: schemaOf(success) ?? { description: 'No body' },
  };

  return (
    <div class="stack">
      <p class="muted">
        {roles.length > 0 ? `For ${roles.join(' and ')} tokens.` : 'Needs no bearer token.'}
      </p>
      {Object.entries(parts).map(
        ([title, schema]) =>
          schema && (
            <div key={title}>
              <h3>{title}</h3>
              <Fields api={api} schema={schema} />
            </div>
          ),
      )}
    </div>
  );
}
