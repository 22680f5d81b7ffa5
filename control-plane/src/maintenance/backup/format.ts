import * as z from 'zod';

// A backup is gzipped NDJSON. It has the header, then a heading for each table followed by its rows
// as arrays, and then the trailer. Gzip's checksum detects corruption, and the trailer's row count
// detects missing lines.

export const FORMAT = 'lintel-backup';
/** The version of the file format. The header's migration determines the tables. */
export const VERSION = 1;

/** The header fields that every version of the format has. */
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
