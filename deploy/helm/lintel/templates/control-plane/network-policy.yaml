{{- $controlPlane := dict "root" . "component" "control-plane" }}
{{- if and .Values.networkPolicy.enabled .Values.controlPlane.enabled }}
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  {{- include "lintel.metadata" $controlPlane | nindent 2 }}
spec:
  podSelector:
    matchLabels:
      {{- include "lintel.selector" $controlPlane | nindent 6 }}
  policyTypes: [Ingress]
  ingress:
    - ports:
        - { protocol: TCP, port: 8090 }
      from:
        - podSelector:
            matchLabels:
              {{- include "lintel.selector" (dict "root" . "component" "edge") | nindent 14 }}
        {{- with concat .Values.networkPolicy.apiFrom .Values.networkPolicy.metricsFrom }}
        {{- toYaml . | nindent 8 }}
        {{- end }}
{{- end }}
