import type { Exchange } from '@lintel/shared/core/exchange/exchange';
import type { HeaderList } from '@lintel/shared/core/exchange/header-list';
import { portSuffixOf } from '@lintel/shared/names/authority';
import type { Match } from '../files/file-search.ts';
import type { Variable } from './records.ts';

/** PHP treats `_` and `.` like `-`, so a header name with either could impersonate another. */
const PLAIN_NAME = /^[a-z0-9-]+$/;

/**
 * Returns the meta-variables of RFC 3875 §4.1 and the extra ones that PHP needs, as byte strings.
 */
export function scriptVariables(
  exchange: Exchange,
  { entry, pathInfo }: Match,
  scriptRoot: string,
): Record<string, string> {
  const { provenance, scheme } = exchange;
  const isSecure = scheme === 'https';

  return {
    GATEWAY_INTERFACE: 'CGI/1.1',
    SERVER_SOFTWARE: 'Lintel',
    SERVER_PROTOCOL: exchange.version,
    SERVER_NAME: exchange.host,
    SERVER_PORT: portSuffixOf(provenance.authority).slice(1) || (isSecure ? '443' : '80'),
    REMOTE_ADDR: provenance.clientAddress,
    REQUEST_METHOD: exchange.method,
    REQUEST_SCHEME: scheme,
    REQUEST_URI: exchange.target,
    QUERY_STRING: exchange.query.slice(1),
    DOCUMENT_ROOT: scriptRoot,
    DOCUMENT_URI: entry.path + pathInfo,
    SCRIPT_NAME: entry.path,
    SCRIPT_FILENAME: scriptRoot + entry.path,
    // PHP requires this if it was built with cgi.force_redirect.
    REDIRECT_STATUS: '200',
    ...(pathInfo && { PATH_INFO: pathInfo }),
    ...(isSecure && { HTTPS: 'on' }),
  };
}

export function* headerVariables(headers: HeaderList): Generator<Variable> {
  for (const [key, values] of Object.entries(headers.toRecord())) {
    // A Proxy header would become HTTP_PROXY, and redirect the script's requests (CVE-2016-5385).
    if (key === 'proxy' || !PLAIN_NAME.test(key)) continue;

    const prefix = key === 'content-type' || key === 'content-length' ? '' : 'HTTP_';
    const name = prefix + key.toUpperCase().replaceAll('-', '_');
    yield [name, values.join(key === 'cookie' ? '; ' : ', ')];
  }
}
