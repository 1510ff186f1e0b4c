# Pods 0 and 1 are the copies of shard 0, pods 2 and 3 those of shard 1, and so on.
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: abpir-shards
spec:
  serviceName: abpir-shards
  podManagementPolicy: Parallel
  selector:
    matchLabels: {app.kubernetes.io/name: abpir-shard}
  template:
    metadata:
      labels: {app.kubernetes.io/name: abpir-shard}
    spec:
      automountServiceAccountToken: false
      # Otherwise the Services add variables that start with ABPIR_.
      enableServiceLinks: false
      terminationGracePeriodSeconds: 100
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        runAsGroup: 65532
        fsGroup: 65532
        seccompProfile: {type: RuntimeDefault}
      # A node for each pod, so that no one failure takes both copies of a shard.
      affinity:
        podAntiAffinity:
          requiredDuringSchedulingIgnoredDuringExecution:
            - topologyKey: kubernetes.io/hostname
              labelSelector:
                matchLabels: {app.kubernetes.io/name: abpir-shard}
      containers:
        - name: shard
          image: abpir
          command: [sh, -c, 'exec abpir-server --part "$$((POD / 2))/$$((PODS / 2))"']
          env:
            - name: POD
              valueFrom:
                fieldRef: {fieldPath: "metadata.labels['apps.kubernetes.io/pod-index']"}
            - {name: PODS, value: "set by kustomization.yaml"}
            # Set this to where your publisher's releases are.
            - {name: ABPIR_FOLLOW, value: "https://lists.example.org/blocklist"}
            - {name: ABPIR_PUBLISHER, value: /publisher/publisher.pub}
            - {name: ABPIR_DATA, value: /data}
            - {name: ABPIR_LISTEN, value: "0.0.0.0:50051"}
            - {name: ABPIR_TLS_CERT, value: /tls/tls.crt}
            - {name: ABPIR_TLS_KEY, value: /tls/tls.key}
            - {name: ABPIR_TLS_CLIENT_CA, value: /tls/ca.crt}
            # Room for all the fetches of four fronts.
            - {name: ABPIR_MAX_FETCHES, value: "256"}
            - {name: ABPIR_METRICS_LISTEN, value: "0.0.0.0:9090"}
            - {name: ABPIR_LOG_FORMAT, value: json}
            - {name: ABPIR_DRAIN_TIMEOUT, value: 50s}
          ports:
            - {name: grpc, containerPort: 50051}
            - {name: metrics, containerPort: 9090}
          # A pod listens only once it has verified what it holds, and is ready once it has a release.
          startupProbe:
            httpGet: {path: /metrics, port: metrics}
            periodSeconds: 5
            failureThreshold: 360
          readinessProbe:
            httpGet: {path: /healthz, port: metrics}
            periodSeconds: 5
            timeoutSeconds: 3
          livenessProbe:
            httpGet: {path: /metrics, port: metrics}
            timeoutSeconds: 3
            failureThreshold: 6
          # Fronts find the pod's twin, which may be new, only when their DNS cache has expired.
          lifecycle:
            preStop:
              exec: {command: [sleep, "40"]}
          # Make the memory three times a shard's size and 1Gi: two releases are served while a third
          # arrives, and one that is partly on disk can leak.
          resources:
            requests: {cpu: "2", memory: 13Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: data, mountPath: /data}
            - {name: publisher, mountPath: /publisher, readOnly: true}
            - {name: tls, mountPath: /tls, readOnly: true}
      volumes:
        - {name: publisher, configMap: {name: abpir-publisher}}
        - name: tls
          secret: {secretName: abpir-shard-identity, defaultMode: 288} # 0440
  volumeClaimTemplates:
    - metadata:
        name: data
      spec:
        accessModes: [ReadWriteOnce]
        # Room for three releases of a shard.
        resources:
          requests: {storage: 13Gi}
---
# Its one name leads to every pod that is ready. Each tells the fronts which shard it is.
apiVersion: v1
kind: Service
metadata:
  name: abpir-shards
spec:
  clusterIP: None
  selector: {app.kubernetes.io/name: abpir-shard}
  ports:
    - {name: grpc, port: 50051}
