import { hash } from 'node:crypto';
import { InvalidInput } from '@lintel/shared/input/invalid-input';
import { RequestError } from '../../request-error.ts';
import type { ControlPlaneSettings } from '../../settings/settings.ts';
import { isSameJson } from '../../store/json-columns.ts';
import { type Database, type DomainRow, OPERATOR, type TenantRow } from '../../store/schema.ts';
import { checkQuota } from '../../tenants/quotas.ts';
import { findTenants, unknownTenant } from '../../tenants/tenants.ts';
import { canBeTakenOver } from '../domain-state.ts';
import { checkConfigSource, type NewDomain, toDomainRow } from '../register-domain.ts';

/** A valid row. */
export interface ValidRow extends NewDomain {
  line: number;
  /** What an export said of the domain. */
  formerStatus: string | undefined;
}

export interface RowError {
  line: number;
  code: string;
  message: string;
}

/** What a batch of rows comes to. */
export interface Verdicts {
  created: DomainRow[];
  /** Unproved claims that give way to the operator's word for the same tenant. */
  replaced: DomainRow[];
  errors: RowError[];
}

interface Known {
  claims: Map<string, DomainRow[]>;
  tenants: Map<string, TenantRow>;
}

const MAX_MESSAGE_LENGTH = 500;

/**
 * Decides what becomes of each row, and writes nothing. It remembers what it has decided, so a dry
 * run, which keeps one plan for the whole file, comes to the same as a real one.
 */
export class ImportPlan {
  readonly #settings: ControlPlaneSettings;
  /** For each name to be created, a digest of the rest of its row. */
  readonly #planned = new Map<string, string>();
  readonly #addedByOwner = new Map<string, number>();

  constructor(settings: ControlPlaneSettings) {
    this.#settings = settings;
  }

  async judge(db: Database, candidates: ValidRow[], now: number): Promise<Verdicts> {
    const known = await readKnown(db, candidates);
    const verdicts: Verdicts = { created: [], replaced: [], errors: [] };

    for (const candidate of candidates) {
      const domain = toDomainRow(this.#settings, candidate, now);

      try {
        if (this.#isPresent(candidate, domain, known)) continue;

        this.#reserve(candidate, domain, known);
        verdicts.created.push(domain);
        verdicts.replaced.push(...ownClaims(candidate, known));
      } catch (error) {
        verdicts.errors.push(toRowError(candidate.line, error));
      }
    }
    return verdicts;
  }

  /** Whether the domain is there as the row has it. Throws if it is there in any other way. */
  #isPresent(candidate: ValidRow, domain: DomainRow, known: Known): boolean {
    const { name, isClaim } = candidate;

    const planned = this.#planned.get(name);
    if (planned === digestOf(domain)) return true;
    if (planned)
      throw new RequestError('conflict', `${name} is already registered by an earlier row`);

    const [own] = ownClaims(candidate, known);
    if (own && (own.status !== 'pending' || isClaim || candidate.formerStatus === 'pending')) {
      const difference = findDifference(candidate, domain, own);
      if (!difference) return true;
      throw new RequestError('conflict', `${name} is already registered, with ${difference}`);
    }

    const holder = known.claims.get(name)?.find(({ status }) => status !== 'pending');
    if (!holder) return false;
    if (isClaim && canBeTakenOver(holder, known.tenants.get(holder.owner))) return false;
    throw new RequestError('conflict', `${name} is already registered`);
  }

  #reserve(candidate: ValidRow, domain: DomainRow, known: Known): void {
    const { name, owner, isClaim, config, formerStatus } = candidate;
    const tenant = known.tenants.get(owner);
    const added = (this.#addedByOwner.get(owner) ?? 0) - ownClaims(candidate, known).length;

    if (!tenant && owner !== OPERATOR) throw unknownTenant(owner);

    // Or moving an export to another installation would prove every claim and lift every ban.
    if (!isClaim && (formerStatus === 'pending' || formerStatus === 'suspended')) {
      const message = `is ${formerStatus}; leave it out to register ${name} as active`;
      throw new InvalidInput([{ field: 'status', message }]);
    }

    checkConfigSource(config, tenant);
    if (tenant)
      checkQuota(this.#settings.tenants.quotas, tenant, 'domains', tenant.domainCount + added);

    this.#planned.set(name, digestOf(domain));
    this.#addedByOwner.set(owner, added + 1);
  }
}

/** Throws again whatever is not the row's fault. */
export function toRowError(line: number, error: unknown): RowError {
  if (!(error instanceof InvalidInput || error instanceof RequestError)) throw error;

  const code = error instanceof RequestError ? error.code : 'invalid_input';
  return { line, code, message: error.message.slice(0, MAX_MESSAGE_LENGTH).toWellFormed() };
}

async function readKnown(db: Database, candidates: ValidRow[]): Promise<Known> {
  const names = candidates.map(({ name }) => name);
  const claims = await db.selectFrom('domains').selectAll().where('name', 'in', names).execute();

  const holders = claims.filter(({ status }) => status !== 'pending');
  const owners = [...candidates, ...holders].map(({ owner }) => owner);

  return {
    claims: Map.groupBy(claims, ({ name }) => name),
    tenants: await findTenants(db, owners),
  };
}

function ownClaims({ name, owner }: ValidRow, { claims }: Known): DomainRow[] {
  return claims.get(name)?.filter((claim) => claim.owner === owner) ?? [];
}

/** Metadata and a key type that the row leaves out may be anything. */
function findDifference(row: ValidRow, wanted: DomainRow, found: DomainRow): string | undefined {
  if (!isSameJson(wanted.config, found.config)) return 'another origin or config';
  if (row.metadata && !isSameJson(wanted.metadata, found.metadata)) return 'other metadata';
  if (row.keyType && wanted.keyType !== found.keyType) return 'another keyType';
  return undefined;
}

function digestOf({ owner, config, metadata, keyType }: DomainRow): string {
  return hash(
    'sha256',
    [owner, config?.json, JSON.stringify(metadata), keyType].join('\n'),
    'base64',
  );
}
