import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { BUILT_TOOLS } from '../../scripts/test-tools.ts';
import { freePort } from '../support/scratch.ts';
import { startControlPlane, startEdge } from './lintel.ts';
import { HOST, PROXY_CORE } from './rig.ts';

// Each peer has one thread, the same certificate, TLS 1.3 with AES-128-GCM, keep-alive connections
// to the origin, forwarding headers, and no access log.

const nginx = (rig, port) =>
  rig.spawnNginx(
    PROXY_CORE,
    'nginx',
    `upstream origin { server 127.0.0.1:${rig.originPort}; keepalive 512; keepalive_requests 100000000; }
    server {
      listen 127.0.0.1:${port} ssl http2 backlog=4096;
      ssl_certificate cert.pem; ssl_certificate_key key.pem; ssl_protocols TLSv1.2 TLSv1.3;
      ssl_conf_command Ciphersuites TLS_AES_128_GCM_SHA256;
      location / {
        proxy_pass http://origin; proxy_http_version 1.1;
        proxy_buffers 16 64k; proxy_max_temp_file_size 0;
        proxy_set_header Connection ""; proxy_set_header Host $http_host;
        proxy_set_header X-Forwarded-For $remote_addr; proxy_set_header X-Forwarded-Proto $scheme;
        proxy_set_header X-Forwarded-Host $http_host;
      }
    }`,
  );

function haproxy(rig, port) {
  const config = `global
    nbthread 1
    maxconn 8000
    ssl-default-bind-ciphersuites TLS_AES_128_GCM_SHA256
  defaults
    mode http
    timeout client 2m
    timeout server 1m
    timeout connect 5s
  listen bench
    bind 127.0.0.1:${port} ssl crt both.pem alpn h2,http/1.1
    option forwardfor
    http-request set-header X-Forwarded-Proto https
    http-request set-header X-Forwarded-Host %[req.hdr(host)]
    http-reuse always
    server origin 127.0.0.1:${rig.originPort}\n`;

  return rig.spawn(PROXY_CORE, 'haproxy', ['-db', '-f', rig.write('haproxy.cfg', config)]);
}

const caddy = (command) => (rig, port) => {
  const config = `{
    admin off
    auto_https off
  }
  https://${HOST}:${port} {
    bind 127.0.0.1
    tls cert.pem key.pem
    reverse_proxy 127.0.0.1:${rig.originPort} {
      transport http {
        keepalive_idle_conns_per_host 512
        compression off
      }
    }
  }\n`;

  const args = [
    'run',
    '--adapter',
    'caddyfile',
    '--config',
    rig.write(`Caddyfile-${port}`, config),
  ];
  return rig.spawn(PROXY_CORE, command, args, {
    XDG_DATA_HOME: rig.folder.path,
    XDG_CONFIG_HOME: rig.folder.path,
  });
};

const PEERS = {
  caddy: caddy('/usr/bin/caddy'),
  'current-caddy': caddy(join(BUILT_TOOLS, 'caddy')),
  nginx,
  haproxy,
};

/**
 * Starts Lintel and its peers in front of the rig's origin. Returns `{ name, port, pid }` for each.
 */
export async function startProxies(rig, { only = Object.keys(PEERS), ...settings } = {}) {
  const controlPlane = await startControlPlane(rig);
  const { body } = await controlPlane.api('GET', `/domains/${HOST}/cert`, undefined, {
    token: controlPlane.edgeToken,
  });
  rig.write('ca.pem', controlPlane.ca);
  rig.write('cert.pem', body.Cert);
  rig.write('key.pem', body.Key);
  rig.write('both.pem', `${body.Cert}\n${body.Key}`);

  const proxies = [await startEdge(rig, controlPlane, settings)];
  // Current Caddy is built only on a machine with Go.
  const isBuilt = (name) => name !== 'current-caddy' || existsSync(join(BUILT_TOOLS, 'caddy'));

  for (const name of only.filter((each) => isBuilt(each) && (rig.peers?.includes(each) ?? true))) {
    const port = await freePort();
    const { pid } = await PEERS[name](rig, port).waitForPort(port);
    proxies.push({ name, port, pid });
  }

  return proxies;
}
