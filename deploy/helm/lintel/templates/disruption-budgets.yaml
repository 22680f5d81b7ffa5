{{- range include "lintel.components" . | splitList " " }}
{{- $component := dict "root" $ "component" . }}
{{- $budget := (ternary $.Values.edge $.Values.controlPlane (eq . "edge")).disruptionBudget }}
{{- if $budget.enabled }}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  {{- include "lintel.metadata" $component | nindent 2 }}
spec:
  maxUnavailable: {{ $budget.maxUnavailable }}
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels:
      {{- include "lintel.selector" $component | nindent 6 }}
{{- end }}
{{- end }}
