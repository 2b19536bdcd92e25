apiVersion: apps/v1
kind: Deployment
metadata:
  name: gateway
spec:
  strategy: {type: Recreate} # two would take the broker's session from each other
  selector:
    matchLabels: {app.kubernetes.io/name: gateway}
  template:
    metadata:
      labels: {app.kubernetes.io/name: gateway}
      annotations: {prometheus.io/scrape: "true", prometheus.io/port: "9411"}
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
        - name: gateway
          image: firstmile
          command: [firstmile, gateway, --config, /etc/firstmile/firstmile.toml]
          envFrom: [{configMapRef: {name: wiring}}]
          ports: [{name: metrics, containerPort: 9411}]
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
            requests: {cpu: 250m, memory: 96Mi}
            limits: {memory: 192Mi}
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
              - {key: gateway.token, path: gateway.token}
              - {key: ca.pem, path: ca.pem}
