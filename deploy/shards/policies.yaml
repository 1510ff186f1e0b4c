# With one pod away at a time, every shard keeps a copy.
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: abpir-shards
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app.kubernetes.io/name: abpir-shard}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: abpir-front
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app.kubernetes.io/name: abpir-front}
---
# Only fronts reach the shards, and only the namespace "monitoring" the metrics.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: abpir-shards
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/name: abpir-shard}
  policyTypes: [Ingress]
  ingress:
    - ports: [{port: grpc}]
      from:
        - podSelector:
            matchLabels: {app.kubernetes.io/name: abpir-front}
    - ports: [{port: metrics}]
      from:
        - namespaceSelector:
            matchLabels: {kubernetes.io/metadata.name: monitoring}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: abpir-front
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/name: abpir-front}
  policyTypes: [Ingress]
  ingress:
    - ports: [{port: grpc}]
    - ports: [{port: metrics}]
      from:
        - namespaceSelector:
            matchLabels: {kubernetes.io/metadata.name: monitoring}
