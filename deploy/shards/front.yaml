apiVersion: apps/v1
kind: Deployment
metadata:
  name: abpir-front
spec:
  replicas: 2
  selector:
    matchLabels: {app.kubernetes.io/name: abpir-front}
  strategy:
    rollingUpdate: {maxSurge: 1, maxUnavailable: 0}
  template:
    metadata:
      labels: {app.kubernetes.io/name: abpir-front}
    spec:
      automountServiceAccountToken: false
      # Otherwise the Services add variables that start with ABPIR_.
      enableServiceLinks: false
      terminationGracePeriodSeconds: 60
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        runAsGroup: 65532
        fsGroup: 65532
        seccompProfile: {type: RuntimeDefault}
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app.kubernetes.io/name: abpir-front}
      containers:
        - name: front
          image: abpir
          command: [abpir-server]
          env:
            # Set this to your replica's public host name. All fronts must share it.
            - {name: ABPIR_REPLICA_ID, value: pir.example.org}
            - {name: ABPIR_SHARDS, value: "abpir-shards:50051"}
            - {name: ABPIR_SHARD_CA, value: /identity/ca.crt}
            - {name: ABPIR_SHARD_CERT, value: /identity/tls.crt}
            - {name: ABPIR_SHARD_KEY, value: /identity/tls.key}
            - {name: ABPIR_LISTEN, value: "0.0.0.0:50051"}
            - {name: ABPIR_TLS_CERT, value: /tls/tls.crt}
            - {name: ABPIR_TLS_KEY, value: /tls/tls.key}
            - {name: ABPIR_METRICS_LISTEN, value: "0.0.0.0:9090"}
            - {name: ABPIR_LOG_FORMAT, value: json}
            - {name: ABPIR_DRAIN_TIMEOUT, value: 50s}
          ports:
            - {name: grpc, containerPort: 50051}
            - {name: metrics, containerPort: 9090}
          # A front is unhealthy while a shard is missing, which a restart would not mend.
          readinessProbe:
            httpGet: {path: /healthz, port: metrics}
            periodSeconds: 5
            timeoutSeconds: 3
          livenessProbe:
            httpGet: {path: /metrics, port: metrics}
            timeoutSeconds: 3
            failureThreshold: 6
          # Lets the Service stop sending connections before the server stops taking them.
          lifecycle:
            preStop:
              exec: {command: [sleep, "5"]}
          resources:
            requests: {cpu: "1", memory: 2Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: identity, mountPath: /identity, readOnly: true}
            - {name: tls, mountPath: /tls, readOnly: true}
      volumes:
        - name: identity
          secret: {secretName: abpir-front-identity, defaultMode: 288} # 0440
        - name: tls
          secret: {secretName: abpir-tls, defaultMode: 288}
---
apiVersion: v1
kind: Service
metadata:
  name: abpir
spec:
  type: LoadBalancer
  selector: {app.kubernetes.io/name: abpir-front}
  ports:
    - {name: grpc, port: 443, targetPort: grpc}
