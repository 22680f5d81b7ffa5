# Turns on delegated DNS-01, with the DELEGATION_ZONE and NAME_SERVER in .env:
#   docker compose -f docker-compose.yml -f deploy/compose/dns.yaml up --build --wait

# This adds a third connector to the two in edge.yaml.
x-dns-connector: &dns-connector
  LINTEL_EDGE_CONNECTORS_2_TYPE: dns
  LINTEL_EDGE_CONNECTORS_2_HOST: 0.0.0.0
  LINTEL_EDGE_CONNECTORS_2_PORT: "8053"

services:
  # The load balancer does not forward UDP, so each edge publishes a port of its own.
  edge-1:
    environment: *dns-connector
    ports: ["127.0.0.1:8053:8053/udp", "127.0.0.1:8053:8053/tcp"]

  edge-2:
    environment: *dns-connector
    ports: ["127.0.0.1:8054:8053/udp", "127.0.0.1:8054:8053/tcp"]

  control-plane:
    environment:
      LINTEL_CONTROL_PLANE_DELEGATION_ZONE: ${DELEGATION_ZONE:?see docs/deployment.md}
      LINTEL_CONTROL_PLANE_DELEGATION_NAME_SERVERS_0: ${NAME_SERVER:?see docs/deployment.md}
