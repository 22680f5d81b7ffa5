/** What the schema of a manifest's kind finds wrong with it, unknown fields included. */
export async function findSchemaProblems(manifest) {
  const { apiVersion, kind } = manifest;
  const isOperators = apiVersion.startsWith('monitoring.coreos.com/');
  const library = isOperators ? '@kubernetes-models/prometheus-operator' : 'kubernetes-models';
  const { [kind]: Model } = await import(`${library}/${apiVersion}/${kind}`);

  // The schemas allow any extra field. But a validator reads only those that its schema names.
  const unread = new Set();
  try {
    Model.prototype.validate.call(watch(manifest, '', unread));
  } catch (error) {
    return [error.message];
  }

  return [...unread].map((path) => `${path} is unknown`);
}

/** A copy of `value`. The path of each of its fields is in `unread` until that field is read. */
function watch(value, path, unread) {
  if (typeof value !== 'object' || value === null) return value;

  const copy = Array.isArray(value) ? [] : {};
  for (const [key, member] of Object.entries(value)) {
    const memberPath = `${path}/${key}`;
    const watched = watch(member, memberPath, unread);

    unread.add(memberPath);
    Object.defineProperty(copy, key, {
      enumerable: true,
      get() {
        unread.delete(memberPath);
        return watched;
      },
    });
  }
  return copy;
}
