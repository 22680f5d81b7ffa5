import { CommandError } from '../command-error.ts';
import type { Action } from '../run-action.ts';
import { formatFacts } from '../terminal/table.ts';
import { dayOf } from './describe-domain.ts';
import { firstOf, type Limited } from './inputs.ts';

interface OneToken {
  tenant: string;
  id: string;
}

/** Standard output gets the token alone, so that `$(lintel tokens add …)` is the token. */
export const add: Action<{ tenant: string; description?: string }> = async (
  { api, output },
  { tenant, description },
) => {
  const created = await api.createToken(tenant, { description });

  if (!output.isJson) output.note(`Made token ${created.id}. It is shown only now:`);
  await output.result(created, created.token);
};

export const list: Action<{ tenant: string } & Limited> = ({ api, output }, { tenant, limit }) =>
  output.list(
    firstOf((page) => api.listTokens(tenant, page), limit),
    {
      id: ({ id }) => id,
      created: ({ createdAt }) => dayOf(createdAt),
      description: ({ description }) => description,
    },
  );

export const show: Action<OneToken> = async ({ api, output }, { tenant, id }) => {
  for await (const token of api.listTokens(tenant)) {
    if (token.id !== id) continue;

    const facts = {
      Id: id,
      Tenant: tenant,
      Description: token.description,
      Created: token.createdAt,
    };
    return output.result(token, formatFacts(facts));
  }

  throw new CommandError('failed', `tenant ${tenant} has no such token`);
};

export const remove: Action<OneToken> = async ({ api, output }, { tenant, id }) => {
  await api.revokeToken(tenant, id);
  await output.result({ removed: id }, `Revoked token ${id}.`);
};
