apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: mosquitto
spec:
  serviceName: mosquitto
  selector:
    matchLabels: {app.kubernetes.io/name: mosquitto}
  template:
    metadata:
      labels: {app.kubernetes.io/name: mosquitto}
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
        - name: mosquitto
          image: eclipse-mosquitto:2.0
          command: [mosquitto, -c, /mosquitto/config/mosquitto.conf]
          ports: [{name: mqtts, containerPort: 8883}]
          livenessProbe:
            tcpSocket: {port: mqtts}
            periodSeconds: 30
          readinessProbe:
            tcpSocket: {port: mqtts}
          resources:
            requests: {cpu: 250m, memory: 64Mi}
            limits: {memory: 512Mi}
          securityContext:
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
            readOnlyRootFilesystem: true
          volumeMounts:
            - {name: config, mountPath: /mosquitto/config, readOnly: true}
            - {name: credentials, mountPath: /mosquitto/credentials, readOnly: true}
            - {name: data, mountPath: /mosquitto/data}
      volumes:
        - {name: config, configMap: {name: mosquitto}}
        - name: credentials
          secret:
            secretName: credentials
            defaultMode: 0440
            items:
              - {key: mosquitto.passwd, path: mosquitto.passwd}
              - {key: mosquitto.acl, path: mosquitto.acl}
              - {key: server.pem, path: server.pem}
              - {key: server.key, path: server.key}
  volumeClaimTemplates:
    - metadata:
        name: data
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: {storage: 1Gi}
---
apiVersion: v1
kind: Service
metadata:
  name: mosquitto
spec:
  type: LoadBalancer # vehicles come from outside
  selector: {app.kubernetes.io/name: mosquitto}
  ports: [{name: mqtts, port: 8883}]
