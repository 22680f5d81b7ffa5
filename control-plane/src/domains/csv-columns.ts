/** The columns of a CSV file, in the order in which an export writes them. */
export const COLUMNS = [
  'name',
  'origin',
  'tenant',
  'redirectTo',
  'config',
  'metadata',
  'keyType',
  'status',
  'guarded',
] as const;

export type Column = (typeof COLUMNS)[number];

export const JSON_COLUMNS: readonly Column[] = ['config', 'metadata', 'guarded'];
