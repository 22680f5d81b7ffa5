{{- /* Renders nothing. It rejects invalid values that values.schema.json cannot detect or explain. */}}
{{- $service := .Values.service }}
{{- $settings := .Values.settings }}
{{- $autoscaling := .Values.edge.autoscaling }}

{{- if not .Values.image.repository }}
{{- fail "image.repository is required: Lintel is on no registry, so build deploy/Dockerfile and push it to yours" }}
{{- end }}

{{- if and $service.proxyProtocol $service.http3 }}
{{- fail "service.http3 and service.proxyProtocol exclude each other: UDP carries no PROXY header" }}
{{- end }}

{{- if and $service.proxyProtocol (not $service.balancerCidrs) }}
{{- fail "service.proxyProtocol needs service.balancerCidrs: the addresses whose PROXY header is trusted" }}
{{- end }}

{{- if and .Values.networkPolicy.enabled $service.nlb.enabled (not $service.balancerCidrs) }}
{{- fail "networkPolicy.enabled needs service.balancerCidrs, or it would block the NLB's health checks" }}
{{- end }}

{{- if and .Values.networkPolicy.enabled .Values.serviceMonitor.enabled (not .Values.networkPolicy.metricsFrom) }}
{{- fail "serviceMonitor.enabled needs networkPolicy.metricsFrom, or the policy would block Prometheus" }}
{{- end }}

{{- if and $service.nlb.enabled (ne $service.type "LoadBalancer") }}
{{- fail "service.nlb.enabled needs service.type LoadBalancer" }}
{{- end }}

{{- if and $autoscaling.enabled (gt (int $autoscaling.minReplicas) (int $autoscaling.maxReplicas)) }}
{{- fail "edge.autoscaling.minReplicas is above maxReplicas" }}
{{- end }}

{{- if and $autoscaling.enabled (not (dig "requests" "cpu" "" .Values.edge.resources)) }}
{{- fail "edge.autoscaling needs edge.resources.requests.cpu, of which cpuPercent is a share" }}
{{- end }}

{{- if not (or .Values.controlPlane.enabled (dig "edge" "controlPlane" "url" "" $settings)) }}
{{- fail "settings.edge.controlPlane.url is required when controlPlane.enabled is false" }}
{{- end }}

{{- if and (.Values.dns).enabled .Values.controlPlane.enabled }}
{{- if not (dig "controlPlane" "delegation" "zone" "" $settings) }}
{{- fail "dns.enabled needs settings.controlPlane.delegation.zone: the zone to answer for" }}
{{- end }}
{{- if not (dig "controlPlane" "delegation" "nameServers" "" $settings) }}
{{- fail "dns.enabled needs settings.controlPlane.delegation.nameServers: a name that points to the DNS Service, which cnameTarget does not" }}
{{- end }}
{{- end }}

{{- if and .Values.redis.urlFromSecret (pick (dig "redis" dict $settings) "url" "urlFile" "sentinel" "cluster") }}
{{- fail "settings.redis names a server of its own: set redis.urlFromSecret to false" }}
{{- end }}

{{- /* Services, probes and the grace period are derived from these settings, so they cannot be overridden. */}}
{{- range $path, $instead := dict
  "edge.connectors" "use service.proxyProtocol, service.http3, dns.enabled and edge.connector"
  "edge.internal.port" "it is always 8091"
  "edge.shutdown" "use edge.shutdown"
  "edge.controlPlane.token" "use secrets.edgeToken"
  "controlPlane.port" "it is always 8090"
  "controlPlane.adminToken" "use secrets.adminToken"
  "controlPlane.edgeToken" "use secrets.edgeToken"
  "controlPlane.database" "use secrets.databaseUrl"
  "encryptionKey" "use secrets.encryptionKey"
}}
{{- $found := $settings }}
{{- range splitList "." $path }}
{{- $found = get ($found | default dict) . }}
{{- end }}
{{- if $found }}
{{- fail (printf "settings.%s is set by the chart: %s" $path $instead) }}
{{- end }}
{{- end }}
