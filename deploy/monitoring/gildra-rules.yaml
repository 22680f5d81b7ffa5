# Derives Gildra's metrics from Lintel's, so that dashboards built for Gildra keep working.
groups:
  - name: lintel-as-gildra
    rules:
      - record: cert_lookups
        expr: >-
          sum without (kind, tier) (lintel_lookups_total{kind="certificate"})
          + sum without (kind) (lintel_lookups_collapsed_total{kind="certificate"})
      - record: cert_cache_fill
        expr: sum without (kind, tier) (lintel_lookups_total{kind="certificate", tier="control_plane"})
      - record: routing_config_lookups
        expr: >-
          sum without (kind, tier) (lintel_lookups_total{kind="config"})
          + sum without (kind) (lintel_lookups_collapsed_total{kind="config"})
      - record: routing_config_cache_fill
        expr: sum without (kind, tier) (lintel_lookups_total{kind="config", tier="control_plane"})
      - record: acme_http_challenges
        expr: sum without (kind) (lintel_challenges_total{kind="acme-challenge"})
      - record: zerossl_http_challenges
        expr: sum without (kind) (lintel_challenges_total{kind="pki-validation"})
      - record: http_requests
        expr: sum without (protocol, status) (label_replace(lintel_http_requests_total, "proto", "$1", "protocol", "(.*)"))
      - record: open_websockets
        expr: lintel_open_websockets
      - record: open_connections
        expr: lintel_open_connections
