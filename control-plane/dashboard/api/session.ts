import { createContext } from 'preact';
import { useContext } from 'preact/hooks';
import { ApiError, type ApiResponse, type RequestOptions, request } from './request.ts';
import type { Identity } from './types.ts';

/** The signed-in user, and a way to call the public API with their token. */
export interface Session extends Identity {
  isAdmin: boolean;
  call<Body>(method: string, path: string, options?: RequestOptions): Promise<ApiResponse<Body>>;
}

export const SessionContext = createContext<Session | undefined>(undefined);

/** `onRevoked` is called if the token later stops working. */
export async function openSession(token: string, onRevoked: () => void): Promise<Session> {
  if (!/^[!-~]+$/.test(token)) throw new ApiError(401, 'the token is not valid');

  const headers = { authorization: `Bearer ${token}` };
  const { body: identity } = await request<Identity>('GET', 'v1/me', { headers });

  return {
    ...identity,
    isAdmin: identity.role === 'admin',

    async call<Body>(method: string, path: string, options: RequestOptions = {}) {
      try {
        const withToken = { ...options, headers: { ...headers, ...options.headers } };
        return await request<Body>(method, path, withToken);
      } catch (error) {
        if (error instanceof ApiError && error.status === 401) onRevoked();
        throw error;
      }
    },
  };
}

export function useSession(): Session {
  const session = useContext(SessionContext);
  if (!session) throw new Error('nobody has signed in');
  return session;
}
