{{/* A control plane's lintel.yaml. */}}
{{- define "lintel.control-plane.settings" -}}
{{- $own := include "lintel.control-plane.ownSettings" . | fromYaml }}
{{- mergeOverwrite $own (deepCopy (omit .Values.settings "edge" "redis")) | toYaml }}
{{- end }}

{{/* With the database and every secret given, the data folder holds only a copy of ca.pem. */}}
{{- define "lintel.control-plane.ownSettings" -}}
dataDir: /tmp/lintel-data
encryptionKeyFile: /run/secrets/lintel/encryption-key
controlPlane:
  host: 0.0.0.0
  port: 8090
  adminTokenFile: /run/secrets/lintel/admin-token
  edgeTokenFile: /run/secrets/lintel/edge-token
  databaseFile: /run/secrets/lintel/database-url
{{- end }}
