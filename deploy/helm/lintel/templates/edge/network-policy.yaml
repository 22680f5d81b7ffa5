{{- $edge := dict "root" . "component" "edge" }}
{{- if .Values.networkPolicy.enabled }}
{{- $peers := .Values.networkPolicy.metricsFrom }}
{{- range .Values.service.balancerCidrs }}
{{- $peers = append $peers (dict "ipBlock" (dict "cidr" .)) }}
{{- end }}
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  {{- include "lintel.metadata" $edge | nindent 2 }}
spec:
  podSelector:
    matchLabels:
      {{- include "lintel.selector" $edge | nindent 6 }}
  policyTypes: [Ingress]
  ingress:
    - ports:
        - { protocol: TCP, port: 8080 }
        - { protocol: TCP, port: 8443 }
        {{- if .Values.service.http3 }}
        - { protocol: UDP, port: 8443 }
        {{- end }}
        {{- if (.Values.dns).enabled }}
        - { protocol: TCP, port: 8053 }
        - { protocol: UDP, port: 8053 }
        {{- end }}
    {{- /* A rule with no peers would allow all sources. */}}
    {{- with $peers }}
    - ports:
        - { protocol: TCP, port: 8091 }
      from:
        {{- toYaml . | nindent 8 }}
    {{- end }}
{{- end }}
