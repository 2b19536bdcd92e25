# A leader and a standby. Whichever holds the lock in PostgreSQL leads, and clients try both by name.
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: scheduler
spec:
  serviceName: scheduler
  replicas: 2
  podManagementPolicy: Parallel
  minReadySeconds: 30 # a new standby loads its map before the other is replaced
  selector:
    matchLabels: {app.kubernetes.io/name: scheduler}
  template:
    metadata:
      labels: {app.kubernetes.io/name: scheduler}
      annotations: {prometheus.io/scrape: "true", prometheus.io/port: "9410"}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 1883
        runAsGroup: 1883
        fsGroup: 1883
        seccompProfile: {type: RuntimeDefault}
      affinity:
        podAntiAffinity:
          preferredDuringSchedulingIgnoredDuringExecution:
            - weight: 100
              podAffinityTerm:
                topologyKey: kubernetes.io/hostname
                labelSelector:
                  matchLabels: {app.kubernetes.io/name: scheduler}
      containers:
        - name: scheduler
          image: firstmile
          command: [firstmile, scheduler, --config, /etc/firstmile/firstmile.toml]
          envFrom: [{configMapRef: {name: wiring}}]
          env:
            - name: FIRSTMILE_SCHEDULER__DATABASE
              valueFrom: {secretKeyRef: {name: database, key: url}}
          ports: [{name: grpc, containerPort: 7410}, {name: metrics, containerPort: 9410}]
          startupProbe:
            httpGet: {path: /healthz, port: metrics}
            periodSeconds: 2
            failureThreshold: 150
          livenessProbe:
            httpGet: {path: /healthz, port: metrics}
            timeoutSeconds: 5
          # Not /readyz, which a standby fails by design: a rollout would wait for it for ever.
          readinessProbe:
            httpGet: {path: /healthz, port: metrics}
            periodSeconds: 5
            timeoutSeconds: 3
          resources:
            requests: {cpu: "2", memory: 1536Mi}
            limits: {memory: 2Gi}
          securityContext:
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
            readOnlyRootFilesystem: false # numba reads the image's kernels only from a folder that it may write to
          volumeMounts:
            - {name: zone, mountPath: /etc/firstmile, readOnly: true}
            - {name: credentials, mountPath: /var/lib/firstmile/credentials, readOnly: true}
            - {name: data, mountPath: /var/lib/firstmile/data}
      volumes:
        - {name: zone, configMap: {name: zone}}
        - {name: data, emptyDir: {}}
        - name: credentials
          secret:
            secretName: credentials
            defaultMode: 0440
            items:
              - {key: backend.token, path: backend.token}
              - {key: operator.token, path: operator.token}
              - {key: gateway.token, path: gateway.token}
              - {key: notifier.token, path: notifier.token}
              - {key: server.pem, path: server.pem}
              - {key: server.key, path: server.key}
---
apiVersion: v1
kind: Service
metadata:
  name: scheduler
spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector: {app.kubernetes.io/name: scheduler}
  ports: [{name: grpc, port: 7410}]
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: scheduler
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app.kubernetes.io/name: scheduler}
