{{- range include "lintel.components" . | splitList " " }}
---
apiVersion: v1
kind: ConfigMap
metadata:
  {{- include "lintel.metadata" (dict "root" $ "component" .) | nindent 2 }}
data:
  lintel.yaml: |
    {{- include (printf "lintel.%s.settings" .) $ | nindent 4 }}
{{- end }}
