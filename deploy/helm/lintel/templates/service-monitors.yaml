{{- if .Values.serviceMonitor.enabled }}
{{- range include "lintel.components" . | splitList " " }}
{{- $component := dict "root" $ "component" . }}
{{- $metadata := include "lintel.metadata" $component | fromYaml }}
---
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata:
  {{- mergeOverwrite $metadata (dict "labels" $.Values.serviceMonitor.labels) | toYaml | nindent 2 }}
spec:
  selector:
    matchLabels:
      {{- include "lintel.selector" $component | nindent 6 }}
  endpoints:
    - port: {{ ternary "internal" "api" (eq . "edge") }}
      path: /metrics
      interval: {{ $.Values.serviceMonitor.interval }}
{{- end }}
{{- end }}
