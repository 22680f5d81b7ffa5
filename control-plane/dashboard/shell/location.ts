import { useEffect, useState } from 'preact/hooks';

/** The parsed URL fragment, which selects the page to show. The server never sees it. */
export interface Route {
  section: string;
  /** A domain's name or a tenant's id. It is still percent-encoded, so it is safe in a path. */
  subject: string;
  query: URLSearchParams;
}

export function useRoute(): Route {
  const [hash, setHash] = useState(location.hash);

  useEffect(() => {
    const update = (): void => setHash(location.hash);
    update();
    addEventListener('hashchange', update);
    return () => removeEventListener('hashchange', update);
  }, []);

  const { pathname, searchParams } = new URL(`route:/${hash.replace(/^#\/*/, '')}`);
  const [, section = '', subject = ''] = pathname.split('/');
  return { section, subject, query: searchParams };
}
