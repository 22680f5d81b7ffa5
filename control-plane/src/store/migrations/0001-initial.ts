import { type Kysely, sql } from 'kysely';

// SQL that SQLite and PostgreSQL read alike. `schema.ts` says what the columns mean.
const STATEMENTS = `
  create table installation (
    id text not null primary key,
    sealed_key_check text not null,
    last_change bigint not null
  );

  create table changes (
    sequence bigint not null primary key,
    kind text not null,
    subject text not null
  );

  create table credentials (
    name text not null primary key,
    public_part text not null,
    sealed_key text not null
  );

  create table tenants (
    id text not null primary key,
    claim_label text not null,
    config text,
    is_config_guarded integer not null,
    is_suspended integer not null,
    quotas text not null,
    domain_count integer not null,
    created_at bigint not null,
    updated_at bigint not null
  );
  create index tenants_suspended on tenants (is_suspended, id);

  create table tokens (
    id text not null primary key,
    tenant text not null references tenants on delete cascade,
    digest text not null unique,
    description text not null,
    created_at bigint not null
  );
  create index tokens_by_tenant on tokens (tenant, id);

  create table domains (
    name text not null,
    owner text not null,
    status text not null,
    is_suspended integer not null,
    is_claimed integer not null,
    config text,
    is_config_guarded integer not null,
    metadata text not null,
    key_type text not null,
    points_to text,
    has_arrived integer not null,
    problems text not null,
    checked_at bigint,
    check_at bigint,
    checks integer not null,
    created_at bigint not null,
    updated_at bigint not null,
    primary key (name, owner)
  );
  create unique index domains_holder on domains (name) where status <> 'pending';
  create index domains_by_owner on domains (owner, name);
  create index domains_by_status on domains (status, name, owner);
  create index domains_by_owner_and_status on domains (owner, status, name);
  create index domains_suspended on domains (name, owner) where is_suspended = 1;
  create index domains_suspended_by_owner on domains (owner, name) where is_suspended = 1;
  create index domains_to_check on domains (check_at);

  create table certificates (
    name text not null primary key,
    issuer text not null,
    key_type text not null,
    not_after bigint not null,
    renew_at bigint not null,
    advice_at bigint,
    warn_at bigint,
    created_at bigint not null,
    chain text not null,
    sealed_key text not null
  );
  create index certificates_by_issuer on certificates (issuer);
  create index certificates_by_expiry on certificates (not_after);
  create index certificates_to_warn on certificates (warn_at);
  create index public_certificates_by_expiry on certificates (not_after) where issuer <> 'local';

  create table uploads (
    id text not null primary key,
    owner text not null,
    issuer text not null,
    not_after bigint not null,
    warn_at bigint,
    created_at bigint not null,
    chain text not null,
    sealed_key text not null
  );
  create index uploads_by_owner on uploads (owner);
  create index uploads_by_expiry on uploads (not_after);
  create index uploads_to_warn on uploads (warn_at);

  create table upload_names (
    owner text not null,
    name text not null,
    upload_id text not null references uploads on delete cascade,
    primary key (owner, name)
  );
  create index upload_names_by_upload on upload_names (upload_id);

  create table orders (
    name text not null primary key,
    lane text not null,
    status text not null,
    due_at bigint not null,
    wakes integer not null,
    lease_id text,
    lease_until bigint not null,
    is_forced integer not null,
    upload_id text,
    placement text,
    sealed_key text,
    challenge_token text,
    challenge_text text,
    setbacks text not null,
    failures integer not null,
    waits integer not null,
    problems text not null
  );
  create index orders_due on orders (lane, due_at);
  create index orders_by_status on orders (status);
  create index orders_by_upload on orders (upload_id) where upload_id is not null;

  create table buckets (
    key text not null primary key,
    full_at bigint not null
  );
  create index buckets_by_time on buckets (full_at);

  create table events (
    sequence bigint not null primary key,
    id text not null,
    type text not null,
    actor text not null,
    owner text not null,
    domain text,
    data text not null,
    created_at bigint not null
  );
  create index events_by_owner on events (owner, sequence);
  create index events_by_domain on events (domain, sequence);
  create index events_by_type on events (type, sequence);
  create index events_by_time on events (created_at);

  create table webhooks (
    id text not null primary key,
    owner text not null,
    url text not null,
    is_guarded integer not null,
    event_types text not null,
    sealed_secret text not null,
    last_attempt_at bigint,
    last_error text,
    created_at bigint not null
  );
  create index webhooks_by_owner on webhooks (owner, id);

  create table deliveries (
    webhook_id text not null references webhooks on delete cascade,
    event_sequence bigint not null references events on delete cascade,
    party text not null,
    attempts integer not null,
    due_at bigint not null,
    primary key (event_sequence, webhook_id)
  );
  create index deliveries_due on deliveries (due_at, party);
  create index deliveries_by_webhook on deliveries (webhook_id)
`;

export async function up(db: Kysely<unknown>): Promise<void> {
  for (const statement of STATEMENTS.split(';')) await sql.raw(statement).execute(db);
}
