edge:
  connectors:
    - { type: http, host: 127.0.0.1, port: 8080 }
    - { type: https, host: 127.0.0.1, port: 8443 }
    - { type: dns, host: 127.0.0.1, port: 5301 }
controlPlane:
  cnameTarget: edge.saas.example
  addresses: [127.0.0.1]
  delegation: { zone: acme.saas.example }
  dnsServers: ["127.0.0.1:5300"]
  probePort: 8080
  issuers:
    - {
        type: acme,
        directory: "https://127.0.0.1:14000/dir",
        caFile: pebble.crt,
        acceptTerms: true,
      }
