image:
  # Required. Build deploy/Dockerfile, and push it to a registry of your own.
  repository: ""
  # Default: the chart's appVersion.
  tag: ""
  pullPolicy: IfNotPresent
  # Names of Secrets.
  pullSecrets: []

# The chart creates no Secret. This Secret holds each key below that has no `name` of its own.
existingSecret: ""
secrets:
  adminToken: { name: "", key: admin-token }
  edgeToken: { name: "", key: edge-token }
  encryptionKey: { name: "", key: encryption-key }
  databaseUrl: { name: "", key: database-url }
  redisUrl: { name: "", key: redis-url }

redis:
  # Turn off to run without Redis, or to configure Sentinel or Cluster under `settings.redis`.
  urlFromSecret: true

# Any part of lintel.yaml. It goes into ConfigMaps, so pass secrets through `env` or `volumes`.
settings: {}

service:
  type: LoadBalancer
  nlb:
    # For the AWS Load Balancer Controller, with pods as targets.
    enabled: true
    scheme: internet-facing
  # These override the chart's own annotations.
  annotations: {}
  # The client address ranges that the load balancer accepts. Default: all.
  sourceRanges: []
  # The source ranges of the load balancer's connections. For an NLB, these are its subnets.
  balancerCidrs: []
  # Reads client addresses from PROXY v2 headers sent by balancerCidrs, instead of preserving them.
  proxyProtocol: false
  # Opens UDP 443.
  http3: false

# Answers for settings.controlPlane.delegation.zone on UDP and TCP 53, through a Service of its own.
# It has the `type` and `nlb` of `service`, and accepts every source address.
dns:
  enabled: false
  # These override the chart's own annotations.
  annotations: {}
  # `limits` and `timeouts`, for the dns connector.
  connector: {}

edge:
  # Ignored when autoscaling is enabled.
  replicas: 3
  autoscaling:
    enabled: false
    minReplicas: 3
    maxReplicas: 20
    # The target utilization, as a percentage of the CPU request.
    cpuPercent: 70
  # A pod's termination grace period is sleepSec + timeoutSec + 10 seconds.
  shutdown:
    # An NLB may send new connections for over two minutes after deregistration begins.
    sleepSec: 150
    timeoutSec: 30
  # `limits`, `timeouts` and `trust`, for every HTTP connector.
  connector: {}
  # An edge runs one worker for each core of its CPU limit, or of the machine if there is no limit.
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
  # Turn off to use an external control plane, set in `settings.edge.controlPlane.url`.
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

# Restricts incoming connections only. The lists hold NetworkPolicy peers; an empty list allows none.
networkPolicy:
  enabled: false
  # The peers that may call the API, besides the edges.
  apiFrom: []
  # The peers that may scrape the edges and the control plane.
  metricsFrom: []

# Needs the Prometheus Operator.
serviceMonitor:
  enabled: false
  interval: 30s
  labels: {}
