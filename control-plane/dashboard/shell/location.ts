import { useEffect, useState } from 'preact/hooks';

/** The part of the address after `#`. The server has just one page, and sees none of this. */
export interface Place {
  section: string;
  /** A domain's name or a tenant's id, still escaped, and so safe to put in a path. */
  subject: string;
  query: URLSearchParams;
}

export function usePlace(): Place {
  const [hash, setHash] = useState(location.hash);

  useEffect(() => {
    const follow = (): void => setHash(location.hash);
    follow();
    addEventListener('hashchange', follow);
    return () => removeEventListener('hashchange', follow);
  }, []);

  const { pathname, searchParams } = new URL(`place:/${hash.replace(/^#\/*/, '')}`);
  const [, section = '', subject = ''] = pathname.split('/');
  return { section, subject, query: searchParams };
}
