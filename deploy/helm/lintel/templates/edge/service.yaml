{{- $edge := dict "root" . "component" "edge" }}
{{- $service := .Values.service }}
{{- $nlb := dict "root" . "proxyProtocol" $service.proxyProtocol "hasUdp" $service.http3 }}
{{- $annotations := ternary (include "lintel.nlb.annotations" $nlb | fromYaml) dict $service.nlb.enabled }}
apiVersion: v1
kind: Service
metadata:
  {{- include "lintel.metadata" $edge | nindent 2 }}
  {{- with mergeOverwrite $annotations $service.annotations }}
  annotations:
    {{- toYaml . | nindent 4 }}
  {{- end }}
spec:
  type: {{ $service.type }}
  {{- if $service.nlb.enabled }}
  allocateLoadBalancerNodePorts: false
  {{- else if ne $service.type "ClusterIP" }}
  # A hop through another node would hide the client's address.
  externalTrafficPolicy: Local
  {{- end }}
  {{- with $service.sourceRanges }}
  loadBalancerSourceRanges: {{ toJson . }}
  {{- end }}
  selector:
    {{- include "lintel.selector" $edge | nindent 4 }}
  ports:
    - { name: http, protocol: TCP, port: 80, targetPort: 8080 }
    - { name: https, protocol: TCP, port: 443, targetPort: 8443 }
    {{- if $service.http3 }}
    - { name: http3, protocol: UDP, port: 443, targetPort: 8443 }
    {{- end }}
