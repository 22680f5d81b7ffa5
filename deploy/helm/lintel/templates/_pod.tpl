{{/*
Templates shared by edge and control plane pods. Besides `root` and `component`, they take `values`,
the component's section, and `secrets`, the members of .Values.secrets that it may read.
*/}}

{{- define "lintel.podMetadata" -}}
labels:
  {{- include "lintel.labels" . | nindent 2 }}
annotations:
  {{- /* Settings are read at start, so a change must replace the pods. */}}
  checksum/settings: {{ include (printf "lintel.%s.settings" .component) .root | sha256sum | quote }}
  {{- with .values.podAnnotations }}
  {{- toYaml . | nindent 2 }}
  {{- end }}
{{- end }}

{{- define "lintel.pod" -}}
automountServiceAccountToken: false
enableServiceLinks: false
securityContext:
  runAsNonRoot: true
  runAsUser: 1000
  runAsGroup: 1000
  fsGroup: 1000
  seccompProfile: { type: RuntimeDefault }
{{- with .root.Values.image.pullSecrets }}
imagePullSecrets:
  {{- range . }}
  - name: {{ quote . }}
  {{- end }}
{{- end }}
{{- range $key, $value := pick .values "nodeSelector" "tolerations" "affinity" "priorityClassName" }}
{{- if $value }}
{{ dict $key $value | toYaml }}
{{- end }}
{{- end }}
{{- with .values.topologySpread.keys }}
topologySpreadConstraints:
  {{- range . }}
  - topologyKey: {{ quote . }}
    maxSkew: 1
    whenUnsatisfiable: {{ $.values.topologySpread.whenUnsatisfiable }}
    {{- /* Pods that a rollout is about to remove do not count. */}}
    matchLabelKeys: [pod-template-hash]
    labelSelector:
      matchLabels:
        {{- include "lintel.selector" $ | nindent 8 }}
  {{- end }}
{{- end }}
volumes:
  - name: settings
    configMap:
      name: {{ include "lintel.name" . }}
  - name: secrets
    projected:
      defaultMode: 288 # 0440
      sources:
        {{- range .secrets }}
        {{- $secret := get $.root.Values.secrets . }}
        - secret:
            name: {{ $secret.name | default $.root.Values.existingSecret | required (printf "existingSecret or secrets.%s.name is required: the chart creates no Secret" .) | quote }}
            items:
              - { key: {{ quote $secret.key }}, path: {{ kebabcase . }} }
        {{- end }}
  - name: tmp
    emptyDir: {}
  {{- with .values.volumes }}
  {{- toYaml . | nindent 2 }}
  {{- end }}
{{- end }}

{{/* Also takes `probePort`. */}}
{{- define "lintel.container" -}}
{{- $image := .root.Values.image -}}
name: {{ .component }}
image: {{ printf "%s:%s" $image.repository (toString ($image.tag | default .root.Chart.AppVersion)) | quote }}
imagePullPolicy: {{ $image.pullPolicy }}
args: [{{ .component }}, --config, /etc/lintel/lintel.yaml]
{{- with .values.env }}
env:
  {{- toYaml . | nindent 2 }}
{{- end }}
resources:
  {{- toYaml .values.resources | nindent 2 }}
securityContext:
  readOnlyRootFilesystem: true
  allowPrivilegeEscalation: false
  capabilities: { drop: [ALL] }
startupProbe:
  httpGet: { path: /healthz, port: {{ .probePort }} }
  periodSeconds: 2
  timeoutSeconds: 2
  failureThreshold: 150
readinessProbe:
  httpGet: { path: /readyz, port: {{ .probePort }} }
  periodSeconds: 5
  timeoutSeconds: 3
  failureThreshold: 2
livenessProbe:
  httpGet: { path: /healthz, port: {{ .probePort }} }
  periodSeconds: 10
  timeoutSeconds: 5
  failureThreshold: 6
volumeMounts:
  - { name: settings, mountPath: /etc/lintel, readOnly: true }
  - { name: secrets, mountPath: /run/secrets/lintel, readOnly: true }
  - { name: tmp, mountPath: /tmp }
  {{- with .values.volumeMounts }}
  {{- toYaml . | nindent 2 }}
  {{- end }}
{{- end }}
