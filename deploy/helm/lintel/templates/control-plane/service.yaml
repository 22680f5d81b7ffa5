{{- $controlPlane := dict "root" . "component" "control-plane" }}
{{- if .Values.controlPlane.enabled }}
apiVersion: v1
kind: Service
metadata:
  {{- include "lintel.metadata" $controlPlane | nindent 2 }}
spec:
  selector:
    {{- include "lintel.selector" $controlPlane | nindent 4 }}
  ports:
    - { name: api, protocol: TCP, port: 8090, targetPort: 8090 }
{{- end }}
