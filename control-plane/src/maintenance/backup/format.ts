import * as z from 'zod';

// A backup is gzipped lines of JSON: the header; for each table a heading, then its rows as
// arrays; and the trailer. Gzip's checksum shows damage, and the trailer that nothing is missing.

export const FORMAT = 'lintel-backup';
/** Of the framing only. The tables are those of the header's migration. */
export const VERSION = 1;

/** All that every version has in common. */
export const signature = z.object({ format: z.literal(FORMAT), version: z.int() });

export const header = signature.extend({
  createdAt: z.iso.datetime(),
  migration: z.string(),
  /** Lets a restore refuse the wrong key before it opens a database. */
  keyCheck: z.string(),
});

export const heading = z.object({ table: z.string(), columns: z.array(z.string()) });
export const trailer = z.object({ rows: z.int() });

export type Header = z.output<typeof header>;
export type Heading = z.output<typeof heading>;
export type Trailer = z.output<typeof trailer>;

/** How many rows each table has. */
export type RowCounts = Record<string, number>;
