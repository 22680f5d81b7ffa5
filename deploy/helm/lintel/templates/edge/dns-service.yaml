{{- /*
DNS has a load balancer of its own. UDP in the sites' NLB would rule out PROXY headers and change its
health check, and a CA's resolvers must not be subject to service.sourceRanges.
*/}}
{{- if (.Values.dns).enabled }}
{{- $edge := dict "root" . "component" "edge" "suffix" "-dns" }}
{{- $service := .Values.service }}
{{- $nlb := dict "root" . "proxyProtocol" false "hasUdp" true }}
{{- $annotations := ternary (include "lintel.nlb.annotations" $nlb | fromYaml) dict $service.nlb.enabled }}
apiVersion: v1
kind: Service
metadata:
  {{- include "lintel.metadata" $edge | nindent 2 }}
  {{- with mergeOverwrite $annotations (.Values.dns.annotations | default dict) }}
  annotations:
    {{- toYaml . | nindent 4 }}
  {{- end }}
spec:
  type: {{ $service.type }}
  {{- if $service.nlb.enabled }}
  allocateLoadBalancerNodePorts: false
  {{- else if ne $service.type "ClusterIP" }}
  # A hop through another node would hide the client's address, which rate limits depend on.
  externalTrafficPolicy: Local
  {{- end }}
  selector:
    {{- include "lintel.selector" $edge | nindent 4 }}
  ports:
    - { name: dns-tcp, protocol: TCP, port: 53, targetPort: 8053 }
    - { name: dns-udp, protocol: UDP, port: 53, targetPort: 8053 }
{{- end }}
