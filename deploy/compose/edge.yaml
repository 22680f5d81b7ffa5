redis:
  url: redis://redis:6379

edge:
  workers: 2
  connectors:
    # This is the load balancer's address, from docker-compose.yml.
    - { type: http, port: 8080, proxyProtocol: { from: [172.29.84.250] } }
    - { type: https, port: 8443, proxyProtocol: { from: [172.29.84.250] } }
  controlPlane:
    url: http://control-plane:8090
  # The load balancer notices a shutdown within two health checks, which are 1 second apart.
  shutdown: { sleepSec: 5, timeoutSec: 30 }
