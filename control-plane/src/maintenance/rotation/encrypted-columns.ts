export interface EncryptedColumn {
  table: string;
  column: string;
  /** A value's purpose is `prefix`, a colon, and its row's primary key, joined by colons. */
  prefix: string;
}

/** Every column whose name starts with `sealed_`, but the key check. A test holds this to the schema. */
export const ENCRYPTED_COLUMNS: EncryptedColumn[] = [
  { table: 'credentials', column: 'sealed_key', prefix: 'credential' },
  { table: 'webhooks', column: 'sealed_secret', prefix: 'webhook' },
  { table: 'uploads', column: 'sealed_key', prefix: 'upload' },
  { table: 'certificates', column: 'sealed_key', prefix: 'certificate' },
  { table: 'orders', column: 'sealed_key', prefix: 'order' },
  { table: 'idempotency_keys', column: 'sealed_result', prefix: 'idempotency' },
];
