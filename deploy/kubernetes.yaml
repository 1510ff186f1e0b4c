# One production replica with TLS, as copies behind one Service. See docs/operations.md.
# It needs the TLS secret abpir-tls, and the claim abpir-store that every pod can read.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: abpir
spec:
  selector:
    matchLabels: {app.kubernetes.io/name: abpir}
  strategy:
    rollingUpdate: {maxSurge: 1, maxUnavailable: 0}
  template:
    metadata:
      labels: {app.kubernetes.io/name: abpir}
    spec:
      automountServiceAccountToken: false
      # Otherwise the Service adds variables that start with ABPIR_.
      enableServiceLinks: false
      terminationGracePeriodSeconds: 60
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        runAsGroup: 65532
        fsGroup: 65532
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: server
          # Set this to where you pushed the image of deploy/Dockerfile.
          image: abpir:0.1.1
          env:
            # Set this to your replica's public host name. All pods must share it.
            - {name: ABPIR_REPLICA_ID, value: pir.example.org}
            - {name: ABPIR_STORE, value: /store/current.store}
            - {name: ABPIR_LISTEN, value: "0.0.0.0:50051"}
            - {name: ABPIR_TLS_CERT, value: /tls/tls.crt}
            - {name: ABPIR_TLS_KEY, value: /tls/tls.key}
            - {name: ABPIR_METRICS_LISTEN, value: "0.0.0.0:9090"}
            - {name: ABPIR_LOG_FORMAT, value: json}
            - {name: ABPIR_DRAIN_TIMEOUT, value: 50s}
          ports:
            - {name: grpc, containerPort: 50051}
            - {name: metrics, containerPort: 9090}
          # The kubelet's gRPC probe speaks no TLS. A pod listens only once it has verified its store.
          startupProbe:
            httpGet: {path: /healthz, port: metrics}
            periodSeconds: 5
            failureThreshold: 360
          readinessProbe:
            httpGet: {path: /healthz, port: metrics}
            periodSeconds: 5
            timeoutSeconds: 3
          livenessProbe:
            httpGet: {path: /healthz, port: metrics}
            timeoutSeconds: 3
            failureThreshold: 6
          # Lets the Service stop sending connections before the server stops taking them.
          lifecycle:
            preStop:
              exec: {command: [sleep, "5"]}
          # Add the size of each store to the memory, the previous one too: the page cache holds them.
          resources:
            requests: {cpu: "2", memory: 4Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: store, mountPath: /store, readOnly: true}
            - {name: tls, mountPath: /tls, readOnly: true}
      volumes:
        - name: store
          persistentVolumeClaim: {claimName: abpir-store, readOnly: true}
        - name: tls
          secret: {secretName: abpir-tls, defaultMode: 288} # 0440
---
apiVersion: v1
kind: Service
metadata:
  name: abpir
spec:
  type: LoadBalancer
  selector: {app.kubernetes.io/name: abpir}
  ports:
    - {name: grpc, port: 443, targetPort: grpc}
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: abpir
spec:
  scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: abpir}
  minReplicas: 2
  maxReplicas: 8
  metrics:
    - type: Resource
      resource:
        name: cpu
        target: {type: Utilization, averageUtilization: 70}
