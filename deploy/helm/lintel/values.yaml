image:
  # Required. Build deploy/Dockerfile, and push it to a registry of your own.
  repository: ""
  # Default: the chart's appVersion.
  tag: ""
  pullPolicy: IfNotPresent
  # Names of Secrets.
  pullSecrets: []

# The chart makes no Secret. This one holds the keys below, except those given a `name` of their own.
existingSecret: ""
secrets:
  adminToken: { name: "", key: admin-token }
  edgeToken: { name: "", key: edge-token }
  encryptionKey: { name: "", key: encryption-key }
  databaseUrl: { name: "", key: database-url }
  redisUrl: { name: "", key: redis-url }

redis:
  # Turn off to run without Redis, or to name Sentinel or Cluster under `settings.redis`.
  urlFromSecret: true

# Any part of lintel.yaml. It goes into ConfigMaps, so give secrets through `env` or `volumes`.
settings: {}

service:
  type: LoadBalancer
  nlb:
    # For the AWS Load Balancer Controller, with pods as targets.
    enabled: true
    scheme: internet-facing
  # These win over the chart's own.
  annotations: {}
  # The clients that the balancer admits. Default: all.
  sourceRanges: []
  # Where the balancer's connections come from: for an NLB, its subnets.
  balancerCidrs: []
  # PROXY v2 from balancerCidrs, in place of preserved client addresses.
  proxyProtocol: false
  # Opens UDP 443.
  http3: false

edge:
  # Unless autoscaling is on.
  replicas: 3
  autoscaling:
    enabled: false
    minReplicas: 3
    maxReplicas: 20
    # Of the CPU request.
    cpuPercent: 70
  # A pod's grace period is their sum and 10 s.
  shutdown:
    # An NLB may send new connections for over two minutes after deregistration begins.
    sleepSec: 150
    timeoutSec: 30
  # `limits`, `timeouts` and `trust`, for every connector.
  connector: {}
  # There is a worker for each core of the CPU limit, or without one for each of the node's.
  resources:
    requests: { cpu: "1", memory: 512Mi }
    limits: { cpu: "2", memory: 2Gi }
  disruptionBudget: { enabled: true, maxUnavailable: 1 }
  # Node labels to spread the pods over.
  topologySpread:
    keys: [topology.kubernetes.io/zone, kubernetes.io/hostname]
    whenUnsatisfiable: ScheduleAnyway
  env: []
  volumes: []
  volumeMounts: []
  podAnnotations: {}
  nodeSelector: {}
  tolerations: []
  affinity: {}
  priorityClassName: ""

controlPlane:
  # Turn off to use one elsewhere, named in `settings.edge.controlPlane.url`.
  enabled: true
  replicas: 2
  resources:
    requests: { cpu: 250m, memory: 256Mi }
    limits: { memory: 1Gi }
  disruptionBudget: { enabled: true, maxUnavailable: 1 }
  topologySpread:
    keys: [topology.kubernetes.io/zone, kubernetes.io/hostname]
    whenUnsatisfiable: ScheduleAnyway
  env: []
  volumes: []
  volumeMounts: []
  podAnnotations: {}
  nodeSelector: {}
  tolerations: []
  affinity: {}
  priorityClassName: ""

# Of incoming connections only. The lists hold NetworkPolicy peers; an empty one admits nobody.
networkPolicy:
  enabled: false
  # Who may call the API, besides the edges.
  apiFrom: []
  # Who may scrape both halves.
  metricsFrom: []

# Needs the Prometheus Operator.
serviceMonitor:
  enabled: false
  interval: 30s
  labels: {}
