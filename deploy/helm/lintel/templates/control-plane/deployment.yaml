{{- $secrets := list "adminToken" "edgeToken" "encryptionKey" "databaseUrl" }}
{{- $controlPlane := dict "root" . "component" "control-plane" "values" .Values.controlPlane "secrets" $secrets "probePort" "api" }}
{{- if .Values.controlPlane.enabled }}
apiVersion: apps/v1
kind: Deployment
metadata:
  {{- include "lintel.metadata" $controlPlane | nindent 2 }}
spec:
  replicas: {{ .Values.controlPlane.replicas }}
  strategy:
    rollingUpdate: { maxUnavailable: 0, maxSurge: 1 }
  selector:
    matchLabels:
      {{- include "lintel.selector" $controlPlane | nindent 6 }}
  template:
    metadata:
      {{- include "lintel.podMetadata" $controlPlane | nindent 6 }}
    spec:
      terminationGracePeriodSeconds: 45
      {{- include "lintel.pod" $controlPlane | nindent 6 }}
      containers:
        - {{ include "lintel.container" $controlPlane | indent 10 | trim }}
          ports:
            - { name: api, protocol: TCP, containerPort: 8090 }
          lifecycle:
            # The API closes at SIGTERM, so the Service must stop routing to the pod before that.
            preStop:
              sleep: { seconds: 5 }
{{- end }}
