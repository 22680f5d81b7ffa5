const DAY_MS = 86_400_000;

/** Text for people, which a release may reword. Programs read the `code` beside it. */
const MESSAGES = ['message', 'detail', 'lastError'];
/** Times that background jobs advance. */
const ADVANCING_TIMES = ['checkedAt', 'lastAttemptAt'];

/** Lists the `{ role, path }` of the reads that together return everything that is stored. */
export async function listReads(lintel) {
  const get = async (path) => (await lintel.api('GET', path)).body;
  const pathsOf = async (list, toPaths) => [list, ...(await get(list)).items.flatMap(toPaths)];

  const day = (offset) => new Date(Date.now() + offset * DAY_MS).toISOString().slice(0, 10);
  const usage = `/v1/usage?from=${day(-1)}&to=${day(1)}`;
  const { nextCursor } = await get('/v1/domains?limit=3');
  const { items: domains } = await get('/v1/domains');

  const apiPaths = [
    ...(await pathsOf('/v1/domains', ({ name }) => [
      `/v1/domains/${name}`,
      `/v1/domains/${name}/config`,
      `${usage}&domain=${name}`,
    ])),
    ...(await pathsOf('/v1/tenants', ({ id }) => [
      `/v1/tenants/${id}`,
      `/v1/tenants/${id}/config`,
      `/v1/tenants/${id}/tokens`,
      `/v1/overview?tenant=${id}`,
      `${usage}&tenant=${id}`,
    ])),
    ...(await pathsOf('/v1/webhooks', ({ id }) => `/v1/webhooks/${id}`)),
    ...['pending', 'active', 'moved', 'suspended'].map((status) => `/v1/domains?status=${status}`),
    `/v1/domains?cursor=${encodeURIComponent(nextCursor)}`,
    '/v1/domains?q=shop',
    '/v1/events?limit=1000',
    '/v1/export',
    '/v1/me',
    '/v1/overview',
    '/ca.pem',
    usage,
  ];
  const edgePaths = domains.flatMap(({ name }) =>
    ['cert', 'config'].map((kind) => `/domains/${name.replace('*', 'any')}/${kind}`),
  );

  return [
    ...['admin', 'tenant'].flatMap((role) => apiPaths.map((path) => ({ role, path }))),
    ...edgePaths.map((path) => ({ role: 'edge', path })),
  ];
}

/** Performs `reads`, and returns each response under its role and path. */
export async function takeSnapshot(lintel, reads, tenantToken) {
  const tokens = { admin: lintel.adminToken, edge: lintel.edgeToken, tenant: tenantToken };
  const snapshot = {};

  for (const { role, path } of reads) {
    const headers = { authorization: `Bearer ${tokens[role]}` };
    const response = await fetch(lintel.url + path, { headers });
    const etag = response.headers.get('etag') ?? undefined;
    const body = parseBody(response.headers.get('content-type'), await response.text());

    // The overview lists equally urgent domains in no particular order.
    body.attention?.sort((a, b) => a.name.localeCompare(b.name));
    snapshot[`${role} ${path}`] = { status: response.status, etag, body };
  }
  return snapshot;
}

function parseBody(type, text) {
  if (type.includes('ndjson')) return text.split('\n').filter(Boolean).map(JSON.parse);
  return type.includes('json') ? JSON.parse(text) : text;
}

/** Describes each value of `before` that `after` has lost or changed. New fields are allowed. */
export function findLosses(before, after, path = []) {
  const key = path.at(-1);
  const loss = () => [
    `${path.join(' > ')}: ${JSON.stringify(before)} became ${JSON.stringify(after)}`,
  ];

  if (before === undefined || before === after) return [];
  if (typeof before === 'string' && typeof after === 'string') {
    if (MESSAGES.includes(key) && after !== '') return [];
    if (ADVANCING_TIMES.includes(key) && after > before) return [];
  }
  if (!isObject(before) || !isObject(after)) return loss();

  // Events are listed newest first, and the current build may have recorded more of them.
  const isEventList = key === 'items' && path[0].includes('/v1/events');
  const compared = isEventList ? after.slice(-before.length) : after;
  if (Array.isArray(before) && before.length !== compared.length) return loss();

  return Object.entries(before).flatMap(([name, value]) =>
    findLosses(value, compared[name], [...path, name]),
  );
}

const isObject = (value) => typeof value === 'object' && value !== null;
