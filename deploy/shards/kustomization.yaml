# One replica over many machines: shards that follow signed releases, and their fronts. It needs three
# secrets and a config map: see docs/shards.md.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [shards.yaml, front.yaml, policies.yaml]

# The number of shards is set here alone. Each has two pods, so 8 makes 4 shards. Keep it even,
# and change it by no overlay or `kubectl scale`: the pods are told it below.
replicas:
  - {name: abpir-shards, count: 8}

images:
  # Set this to where you pushed the image of deploy/Dockerfile.
  - {name: abpir, newName: abpir, newTag: 0.1.1}

replacements:
  - source: {kind: StatefulSet, name: abpir-shards, fieldPath: spec.replicas}
    targets:
      - select: {kind: StatefulSet, name: abpir-shards}
        fieldPaths: ["spec.template.spec.containers.[name=shard].env.[name=PODS].value"]
