/**
 * Flattens a JSON Schema into one line for each field, type and allowed value, so that two schemas
 * can be compared however they are factored into references and unions.
 *
 * `direction` is 'input' or 'output'. Callers rely on optional input staying optional, and on
 * required output staying required.
 */
export function schemaNames(schema, path, { document, direction, enclosingRefs = [] }) {
  const options = { document, direction, enclosingRefs };
  if (typeof schema !== 'object') return [];

  if (schema.$ref) {
    if (enclosingRefs.includes(schema.$ref)) return [];

    const keys = schema.$ref.split('/').slice(1);
    const target = keys.reduce((node, key) => node[key], document);
    return schemaNames(target, path, {
      ...options,
      enclosingRefs: [...enclosingRefs, schema.$ref],
    });
  }

  const { type = [], properties = {}, required = [], anyOf = [], oneOf = [], allOf = [] } = schema;
  const values = schema.enum ?? ('const' in schema ? [schema.const] : []);

  return [
    ...[type].flat().map((name) => `${path}: ${name}`),
    ...values.map((value) => `${path} = ${JSON.stringify(value)}`),
    ...[...anyOf, ...oneOf, ...allOf].flatMap((branch) => schemaNames(branch, path, options)),
    ...schemaNames(schema.items, `${path}[]`, options),
    ...schemaNames(schema.propertyNames, `${path} key`, options),
    ...schemaNames(schema.additionalProperties, `${path}.*`, options),
    ...Object.entries(properties).flatMap(([name, field]) => [
      ...fieldNames(`${path}.${name}`, required.includes(name), direction),
      ...schemaNames(field, `${path}.${name}`, options),
    ]),
  ];
}

/** Flattens an OpenAPI document: operations, parameters, request bodies and responses. */
export function openApiNames(document) {
  const contentNames = ({ content = {} } = {}, path, direction) =>
    Object.entries(content).flatMap(([mediaType, { schema }]) => [
      `${path} ${mediaType}`,
      ...schemaNames(schema, `${path} ${mediaType} body`, { document, direction }),
    ]);

  const parameterNames = ({ in: location, name, required, schema }, call) => {
    const path = `${call} ${location} ${location === 'header' ? name.toLowerCase() : name}`;
    return [
      ...fieldNames(path, required, 'input'),
      ...schemaNames(schema, path, { document, direction: 'input' }),
    ];
  };

  const operationNames = (call, { operationId, parameters = [], requestBody, responses }) => [
    `${call} is ${operationId}`,
    ...parameters.flatMap((parameter) => parameterNames(parameter, call)),
    ...contentNames(requestBody, `${call} request`, 'input'),
    ...Object.entries(responses).flatMap(([status, response]) => [
      `${call} ${status}`,
      ...contentNames(response, `${call} ${status}`, 'output'),
    ]),
  ];

  return Object.entries(document.paths).flatMap(([path, operations]) =>
    Object.entries(operations).flatMap(([method, operation]) =>
      operationNames(`${method.toUpperCase()} ${path}`, operation),
    ),
  );
}

function fieldNames(path, isRequired, direction) {
  if (direction === 'input') return isRequired ? [path] : [path, `${path} is optional`];
  return isRequired ? [path, `${path} is always present`] : [path];
}
