{{- if .Values.serviceMonitor.enabled }}
{{- range include "lintel.components" . | splitList " " }}
{{- $half := dict "root" $ "component" . }}
{{- $metadata := include "lintel.metadata" $half | fromYaml }}
---
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata:
  {{- mergeOverwrite $metadata (dict "labels" $.Values.serviceMonitor.labels) | toYaml | nindent 2 }}
spec:
  selector:
    matchLabels:
      {{- include "lintel.selector" $half | nindent 6 }}
  endpoints:
    - port: {{ ternary "internal" "api" (eq . "edge") }}
      path: /metrics
      interval: {{ $.Values.serviceMonitor.interval }}
{{- end }}
{{- end }}
