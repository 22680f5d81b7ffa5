{{/* An edge's lintel.yaml. */}}
{{- define "lintel.edge.settings" -}}
{{- $own := include "lintel.edge.ownSettings" . | fromYaml }}
{{- mergeOverwrite $own (deepCopy (omit .Values.settings "controlPlane")) | toYaml }}
{{- end }}

{{- define "lintel.edge.ownSettings" -}}
{{- $service := .Values.service }}
{{- $proxy := ternary (dict "proxyProtocol" (dict "from" $service.balancerCidrs)) dict $service.proxyProtocol }}
{{- $connectors := list (dict "type" "http" "port" 8080) (dict "type" "https" "port" 8443 "publicPort" 443) }}
{{- if $service.http3 }}
{{- $connectors = append $connectors (dict "type" "http3" "port" 8443 "publicPort" 443) }}
{{- end }}
{{- if .Values.redis.urlFromSecret }}
redis:
  urlFile: /run/secrets/lintel/redis-url
{{- end }}
edge:
  connectors:
    {{- range $connectors }}
    - {{ merge . $proxy $.Values.edge.connector | toJson }}
    {{- end }}
    {{- if (.Values.dns).enabled }}
    - {{ merge (dict "type" "dns" "port" 8053) (.Values.dns.connector | default dict) | toJson }}
    {{- end }}
  {{- /* An NLB that sends PROXY headers sends them with its health checks too. */}}
  internal: {{ merge (dict "port" 8091) $proxy | toJson }}
  shutdown: {{ toJson .Values.edge.shutdown }}
  controlPlane:
    url: http://{{ include "lintel.name" (dict "root" . "component" "control-plane") }}:8090
    tokenFile: /run/secrets/lintel/edge-token
{{- end }}

{{/* The extra 10 seconds are for flushing logs and usage after the drain. */}}
{{- define "lintel.edge.graceSec" -}}
{{ add .Values.edge.shutdown.sleepSec .Values.edge.shutdown.timeoutSec 10 }}
{{- end }}
