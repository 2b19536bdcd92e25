apiVersion: apps/v1
kind: Deployment
metadata:
  name: notifier
spec:
  strategy: {type: Recreate} # a zone has one writer of ETA topics
  selector:
    matchLabels: {app.kubernetes.io/name: notifier}
  template:
    metadata:
      labels: {app.kubernetes.io/name: notifier}
      annotations: {prometheus.io/scrape: "true", prometheus.io/port: "9412"}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 1883
        runAsGroup: 1883
        fsGroup: 1883
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: notifier
          image: firstmile
          command: [firstmile, notifier, --config, /etc/firstmile/firstmile.toml]
          envFrom: [{configMapRef: {name: wiring}}]
          ports: [{name: grpc, containerPort: 7412}, {name: metrics, containerPort: 9412}]
          startupProbe:
            httpGet: {path: /healthz, port: metrics}
            periodSeconds: 2
            failureThreshold: 30
          livenessProbe:
            httpGet: {path: /healthz, port: metrics}
            timeoutSeconds: 5
          readinessProbe:
            httpGet: {path: /readyz, port: metrics}
            periodSeconds: 5
            timeoutSeconds: 3
          resources:
            requests: {cpu: 250m, memory: 128Mi}
            limits: {memory: 512Mi}
          securityContext:
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
            readOnlyRootFilesystem: true
          volumeMounts:
            - {name: zone, mountPath: /etc/firstmile, readOnly: true}
            - {name: credentials, mountPath: /var/lib/firstmile/credentials, readOnly: true}
      volumes:
        - {name: zone, configMap: {name: zone}}
        - name: credentials
          secret:
            secretName: credentials
            defaultMode: 0440
            items:
              - {key: backend.token, path: backend.token}
              - {key: operator.token, path: operator.token}
              - {key: notifier.token, path: notifier.token}
              - {key: ca.pem, path: ca.pem}
              - {key: server.pem, path: server.pem}
              - {key: server.key, path: server.key}
---
apiVersion: v1
kind: Service
metadata:
  name: notifier
spec:
  selector: {app.kubernetes.io/name: notifier}
  ports: [{name: grpc, port: 7412}]
