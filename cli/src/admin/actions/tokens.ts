import { CommandError } from '../command-error.ts';
import type { Action } from '../run-action.ts';
import { formatDetails } from '../terminal/table.ts';
import { formatDay } from './describe-domain.ts';
import { type LimitInput, takeItems } from './inputs.ts';

interface TokenInput {
  tenant: string;
  id: string;
}

/** Only the token goes to standard output, so that `$(lintel tokens add …)` captures it. */
export const add: Action<{ tenant: string; description?: string }> = async (
  { api, output },
  { tenant, description },
) => {
  const created = await api.createToken(tenant, { description });

  if (!output.isJson) output.note(`Created token ${created.id}. It will not be shown again:`);
  await output.result(created, created.token);
};

export const list: Action<{ tenant: string } & LimitInput> = ({ api, output }, { tenant, limit }) =>
  output.list(
    takeItems((page) => api.listTokens(tenant, page), limit),
    {
      id: ({ id }) => id,
      created: ({ createdAt }) => formatDay(createdAt),
      description: ({ description }) => description,
    },
  );

export const show: Action<TokenInput> = async ({ api, output }, { tenant, id }) => {
  for await (const token of api.listTokens(tenant)) {
    if (token.id !== id) continue;

    const details = {
      Id: id,
      Tenant: tenant,
      Description: token.description,
      Created: token.createdAt,
    };
    return output.result(token, formatDetails(details));
  }

  throw new CommandError('failed', `tenant ${tenant} has no such token`);
};

export const remove: Action<TokenInput> = async ({ api, output }, { tenant, id }) => {
  await api.revokeToken(tenant, id);
  await output.result({ removed: id }, `Revoked token ${id}.`);
};
