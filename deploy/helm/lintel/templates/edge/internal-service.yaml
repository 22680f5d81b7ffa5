# This is separate from the public Service, where every port becomes a load balancer listener.
apiVersion: v1
kind: Service
metadata:
  {{- include "lintel.metadata" (dict "root" . "component" "edge" "suffix" "-internal") | nindent 2 }}
spec:
  clusterIP: None
  selector:
    {{- include "lintel.selector" (dict "root" . "component" "edge") | nindent 4 }}
  ports:
    - { name: internal, protocol: TCP, port: 8091, targetPort: 8091 }
