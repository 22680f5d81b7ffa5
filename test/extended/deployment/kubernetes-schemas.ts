/**
 * Validates a manifest against the schema of its kind. Returns the problems, including unknown
 * fields.
 */
export async function findSchemaProblems(manifest) {
  const { apiVersion, kind } = manifest;
  const isOperators = apiVersion.startsWith('monitoring.coreos.com/');
  const library = isOperators ? '@kubernetes-models/prometheus-operator' : 'kubernetes-models';
  const { [kind]: Model } = await import(`${library}/${apiVersion}/${kind}`);

  // The schemas allow extra fields, but a validator reads only the fields that its schema names.
  // So any field that is left unread is unknown.
  const unread = new Set();
  try {
    Model.prototype.validate.call(watch(manifest, '', unread));
  } catch (error) {
    return [error.message];
  }

  return [...unread].map((path) => `${path} is unknown`);
}

/**
 * Returns a copy of `value`. The path of each of its fields is in `unread` until that field is
 * read.
 */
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
