{{/*
A Service's annotations for the AWS Load Balancer Controller. It takes `root`, the chart's context,
and two flags: `proxyProtocol`, and `hasUdp` for a port with both TCP and UDP.
*/}}
{{- define "lintel.nlb.annotations" -}}
{{- $graceSec := include "lintel.edge.graceSec" .root }}
{{- $prefix := "service.beta.kubernetes.io/aws-load-balancer" }}
{{- $attributes := list
  (printf "deregistration_delay.timeout_seconds=%d" (min $graceSec 3600))
  (printf "preserve_client_ip.enabled=%t" (not .proxyProtocol))
  (printf "proxy_protocol_v2.enabled=%t" .proxyProtocol)
}}
{{ $prefix }}-type: external
{{ $prefix }}-nlb-target-type: ip
{{ $prefix }}-scheme: {{ .root.Values.service.nlb.scheme }}
{{ $prefix }}-attributes: load_balancing.cross_zone.enabled=true
{{ $prefix }}-healthcheck-protocol: http
{{ $prefix }}-healthcheck-port: "8091"
{{ $prefix }}-healthcheck-interval: "10"
{{ $prefix }}-healthcheck-healthy-threshold: "2"
{{ $prefix }}-healthcheck-unhealthy-threshold: "2"

{{- /*
An NLB resets the connections of an unhealthy target, which would interrupt a drain. The attribute
that prevents this exists only for TCP target groups. With a TCP_UDP target group, a draining edge
therefore keeps passing its health check, and is removed only by deregistration.
*/}}
{{- if .hasUdp }}
{{ $prefix }}-enable-tcp-udp-listener: "true"
{{ $prefix }}-healthcheck-path: /healthz
{{- else }}
{{ $prefix }}-healthcheck-path: /readyz
{{- $attributes = append $attributes "target_health_state.unhealthy.connection_termination.enabled=false" }}
{{- $attributes = append $attributes (printf "target_health_state.unhealthy.draining_interval_seconds=%s" $graceSec) }}
{{- end }}
{{ $prefix }}-target-group-attributes: {{ join "," $attributes }}
{{- end }}
