{{/* These templates take `root`, the chart's context, and `component`: edge or control-plane. */}}

{{/* The prefix is truncated so that the longest suffix fits in a Service's 63-character name. */}}
{{- define "lintel.name" -}}
{{- $release := .root.Release.Name -}}
{{- $prefix := ternary $release (printf "%s-lintel" $release) (contains "lintel" $release) -}}
{{ $prefix | trunc 49 | trimSuffix "-" }}-{{ .component }}
{{- end }}

{{- define "lintel.selector" -}}
app.kubernetes.io/name: lintel
app.kubernetes.io/instance: {{ .root.Release.Name | quote }}
app.kubernetes.io/component: {{ .component }}
{{- end }}

{{- define "lintel.labels" -}}
{{ include "lintel.selector" . }}
app.kubernetes.io/version: {{ .root.Chart.AppVersion | quote }}
app.kubernetes.io/managed-by: {{ .root.Release.Service }}
{{- end }}

{{- define "lintel.metadata" -}}
name: {{ include "lintel.name" . }}{{ .suffix }}
namespace: {{ .root.Release.Namespace | quote }}
labels:
  {{- include "lintel.labels" . | nindent 2 }}
{{- end }}

{{/* The components of this release, separated by spaces. Its argument is the chart's context. */}}
{{- define "lintel.components" -}}
edge{{ if .Values.controlPlane.enabled }} control-plane{{ end }}
{{- end }}
