# A whole cluster on one machine, published on loopback. docs/deployment.md shows how to write the
# .env file that it needs. Add deploy/compose/dns.yaml to turn on the dns connector.

x-lintel: &lintel
  build: { context: ., dockerfile: deploy/Dockerfile }
  restart: unless-stopped
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-edge: &edge
  <<: *lintel
  command: [edge, --config, /etc/lintel/edge.yaml]
  environment:
    LINTEL_EDGE_CONTROL_PLANE_TOKEN: ${EDGE_TOKEN:?see docs/deployment.md}
    LINTEL_REDIS_PASSWORD: ${REDIS_PASSWORD:?see docs/deployment.md}
  volumes: ["./deploy/compose/edge.yaml:/etc/lintel/edge.yaml:ro"]
  depends_on: [control-plane, redis]
  # This must exceed sleepSec plus timeoutSec in edge.yaml.
  stop_grace_period: 45s
  healthcheck:
    test:
      [
        CMD,
        node,
        --eval,
        "fetch('http://127.0.0.1:8091/readyz').then((r) => process.exit(r.ok ? 0 : 1))",
      ]
    interval: 10s

services:
  balancer:
    image: haproxy:3.2-alpine
    command: [haproxy, -db, -f, /etc/lintel/haproxy.cfg]
    restart: unless-stopped
    volumes: ["./deploy/compose/haproxy.cfg:/etc/lintel/haproxy.cfg:ro"]
    ports: ["127.0.0.1:8080:8080", "127.0.0.1:8443:8443"]
    depends_on: [edge-1, edge-2]
    networks:
      # The edges trust PROXY headers from this address only.
      default: { ipv4_address: 172.29.84.250 }

  edge-1: *edge
  edge-2: *edge

  control-plane:
    <<: *lintel
    command: [control-plane]
    environment:
      LINTEL_ENCRYPTION_KEY: ${ENCRYPTION_KEY:?see docs/deployment.md}
      LINTEL_CONTROL_PLANE_HOST: 0.0.0.0
      LINTEL_CONTROL_PLANE_ADMIN_TOKEN: ${ADMIN_TOKEN:?see docs/deployment.md}
      LINTEL_CONTROL_PLANE_EDGE_TOKEN: ${EDGE_TOKEN:?see docs/deployment.md}
      LINTEL_CONTROL_PLANE_DATABASE: postgres://lintel:${POSTGRES_PASSWORD:?see docs/deployment.md}@postgres:5432/lintel
    volumes: ["control-plane:/var/lib/lintel"]
    ports: ["127.0.0.1:8090:8090"]
    depends_on:
      postgres: { condition: service_healthy }
    healthcheck:
      test:
        [
          CMD,
          node,
          --eval,
          "fetch('http://127.0.0.1:8090/readyz').then((r) => process.exit(r.ok ? 0 : 1))",
        ]
      interval: 10s

  postgres:
    image: postgres:18-alpine
    restart: unless-stopped
    environment:
      POSTGRES_USER: lintel
      POSTGRES_DB: lintel
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?see docs/deployment.md}
    volumes: ["postgres:/var/lib/postgresql"]
    healthcheck:
      # The check uses TCP, because the temporary server that initializes the database listens only
      # on a Unix socket.
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, lintel]
      interval: 2s
      retries: 30

  redis:
    image: redis:8-alpine
    command:
      - redis-server
      - --requirepass
      - ${REDIS_PASSWORD:?see docs/deployment.md}
      - --save
      - ""
      - --maxmemory
      - 256mb
      - --maxmemory-policy
      - allkeys-lru
    restart: unless-stopped

  origin:
    image: node:26-trixie-slim
    command: [node, /srv/origin.ts]
    restart: unless-stopped
    init: true
    user: node
    environment: { HOST: 0.0.0.0 }
    volumes: ["./deploy/compose/origin.ts:/srv/origin.ts:ro"]

networks:
  default:
    ipam:
      config: [{ subnet: 172.29.84.0/24 }]

volumes:
  control-plane:
  postgres:
