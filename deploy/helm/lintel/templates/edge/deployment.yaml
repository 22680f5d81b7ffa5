{{- $secrets := ternary (list "edgeToken" "redisUrl") (list "edgeToken") .Values.redis.urlFromSecret }}
{{- $edge := dict "root" . "component" "edge" "values" .Values.edge "secrets" $secrets "probePort" "internal" }}
apiVersion: apps/v1
kind: Deployment
metadata:
  {{- include "lintel.metadata" $edge | nindent 2 }}
spec:
  {{- if not .Values.edge.autoscaling.enabled }}
  replicas: {{ .Values.edge.replicas }}
  {{- end }}
  strategy:
    rollingUpdate: { maxUnavailable: 0, maxSurge: 25% }
  selector:
    matchLabels:
      {{- include "lintel.selector" $edge | nindent 6 }}
  template:
    metadata:
      {{- include "lintel.podMetadata" $edge | nindent 6 }}
    spec:
      terminationGracePeriodSeconds: {{ include "lintel.edge.graceSec" . }}
      {{- include "lintel.pod" $edge | nindent 6 }}
      containers:
        - {{ include "lintel.container" $edge | indent 10 | trim }}
          ports:
            - { name: http, protocol: TCP, containerPort: 8080 }
            - { name: https, protocol: TCP, containerPort: 8443 }
            {{- if .Values.service.http3 }}
            - { name: http3, protocol: UDP, containerPort: 8443 }
            {{- end }}
            {{- if (.Values.dns).enabled }}
            - { name: dns-tcp, protocol: TCP, containerPort: 8053 }
            - { name: dns-udp, protocol: UDP, containerPort: 8053 }
            {{- end }}
            - { name: internal, protocol: TCP, containerPort: 8091 }
