{{- range include "lintel.components" . | splitList " " }}
{{- $half := dict "root" $ "component" . }}
{{- $budget := (ternary $.Values.edge $.Values.controlPlane (eq . "edge")).disruptionBudget }}
{{- if $budget.enabled }}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  {{- include "lintel.metadata" $half | nindent 2 }}
spec:
  maxUnavailable: {{ $budget.maxUnavailable }}
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels:
      {{- include "lintel.selector" $half | nindent 6 }}
{{- end }}
{{- end }}
