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

/** An import also reads these columns, which say how to register a name. */
export const IMPORT_COLUMNS = [...COLUMNS, 'verify', 'takeOver'] as const;

export type Column = (typeof IMPORT_COLUMNS)[number];

export const FLAG_COLUMNS: readonly Column[] = ['guarded', 'verify', 'takeOver'];
export const JSON_COLUMNS: readonly Column[] = ['config', 'metadata'];
