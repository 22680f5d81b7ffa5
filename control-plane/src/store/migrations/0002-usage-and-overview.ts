import { type Kysely, sql } from 'kysely';

// Amounts are doubles: they are exact up to 2^53, and no sum of them overflows.
const STATEMENTS = `
  create table edge_nodes (
    id text not null primary key,
    hostname text not null,
    workers bigint not null,
    last_sequence bigint not null,
    first_seen_at bigint not null,
    last_seen_at bigint not null
  );
  create index edge_nodes_by_time on edge_nodes (last_seen_at);

  create table domain_usage (
    domain text not null,
    owner text not null,
    hour bigint not null,
    requests double precision not null,
    bytes_in double precision not null,
    bytes_out double precision not null,
    primary key (domain, hour, owner)
  );
  create index domain_usage_by_time on domain_usage (hour);

  create table owner_usage (
    owner text not null,
    hour bigint not null,
    requests double precision not null,
    bytes_in double precision not null,
    bytes_out double precision not null,
    primary key (owner, hour)
  );
  create index owner_usage_by_time on owner_usage (hour);

  create table status_counts (
    owner text not null,
    status text not null,
    count integer not null,
    primary key (owner, status)
  );
  insert into status_counts
    select owner, case is_suspended when 1 then 'suspended' else status end, count(*)
    from domains group by 1, 2;
  insert into status_counts select '*', status, sum(count) from status_counts group by status;

  create table expiry_counts (
    owner text not null,
    day bigint not null,
    count integer not null,
    primary key (owner, day)
  );
  create index expiry_counts_by_time on expiry_counts (day);
  insert into expiry_counts
    select owner, not_after - not_after % 86400000, count(*)
    from certificates join domains using (name) where status <> 'pending' group by 1, 2;
  insert into expiry_counts select '*', day, sum(count) from expiry_counts group by day;

  create index domains_in_trouble on domains (owner, name)
    where problems <> '[]' and (problems not like '%"behind_cdn"%' or problems like '%},{%')
`;

export async function up(db: Kysely<unknown>): Promise<void> {
  for (const statement of STATEMENTS.split(';')) await sql.raw(statement).execute(db);
}
