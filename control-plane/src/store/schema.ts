import type { Kysely } from 'kysely';

// Times are milliseconds since the epoch, and structured values are JSON text, so that a row reads
// the same from any database. Columns are in snake case there.

/** Always exactly one row. */
export interface InstallationRow {
  /** Tells this database's change cursors from any other's. */
  id: string;
  /** Opens only with the right encryption key. */
  sealedKeyCheck: string;
  lastChange: number;
}

export interface ChangeRow {
  sequence: number;
  kind: 'domain' | 'tenant';
  subject: string;
}

/** A key that the installation made for itself, such as its local CA's. */
export interface CredentialRow {
  name: string;
  publicPart: string;
  sealedKey: string;
}

export interface DomainRow {
  name: string;
  config: string;
  metadata: string;
  createdAt: number;
  updatedAt: number;
}

export interface CertificateRow {
  name: string;
  issuer: string;
  chain: string;
  sealedKey: string;
  notAfter: number;
  renewAt: number;
}

export interface Tables {
  installation: InstallationRow;
  changes: ChangeRow;
  credentials: CredentialRow;
  domains: DomainRow;
  certificates: CertificateRow;
}

export type Database = Kysely<Tables>;
