redis:
  url: redis://redis:6379

edge:
  workers: 2
  connectors:
    # The address is the balancer's, from docker-compose.yml.
    - { type: http, port: 8080, proxyProtocol: { from: [172.29.84.250] } }
    - { type: https, port: 8443, proxyProtocol: { from: [172.29.84.250] } }
  controlPlane:
    url: http://control-plane:8090
  # The balancer notices within two of its checks, a second apart.
  shutdown: { sleepSec: 5, timeoutSec: 30 }
