import type { VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { openSession, type Session, SessionContext } from '../api/session.ts';
import { Loading } from '../ui/states.tsx';
import { Frame } from './frame.tsx';
import { SignIn } from './sign-in.tsx';

/** The token is kept in `sessionStorage`, so it survives a reload but not closing the tab. */
const TOKEN_KEY = 'lintel.token';

type State =
  | { kind: 'resuming' }
  | { kind: 'signed out'; reason?: string }
  | { kind: 'signed in'; session: Session };

export function App(): VNode {
  const [state, setState] = useState<State>({ kind: 'resuming' });

  async function signIn(token: string): Promise<void> {
    const session = await openSession(token, () => signOut('Your token is no longer valid.'));
    sessionStorage.setItem(TOKEN_KEY, token);
    setState({ kind: 'signed in', session });
  }

  function signOut(reason?: string): void {
    sessionStorage.removeItem(TOKEN_KEY);
    setState({ kind: 'signed out', reason });
  }

  useEffect(() => {
    const token = sessionStorage.getItem(TOKEN_KEY);
    if (token === null) return signOut();

    signIn(token).catch((error: Error) => setState({ kind: 'signed out', reason: error.message }));
  }, []);

  switch (state.kind) {
    case 'resuming':
      return (
        <main class="page">
          <Loading />
        </main>
      );
    case 'signed out':
      return <SignIn reason={state.reason} onToken={signIn} />;
    case 'signed in':
      return (
        <SessionContext.Provider value={state.session}>
          <Frame onSignOut={signOut} />
        </SessionContext.Provider>
      );
  }
}
