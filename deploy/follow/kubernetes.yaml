# Makes the Deployment of deploy/kubernetes.yaml follow signed releases. It needs the config map
# abpir-publisher, and no claim. See docs/releases.md.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: abpir
spec:
  selector:
    matchLabels: {app.kubernetes.io/name: abpir}
  template:
    spec:
      containers:
        - name: server
          env:
            # Set this to where your publisher's releases are.
            - {name: ABPIR_FOLLOW, value: "https://lists.example.org/blocklist"}
            - {name: ABPIR_PUBLISHER, value: /publisher/publisher.pub}
            - {name: ABPIR_DATA, value: /data}
            - {name: ABPIR_STORE, $patch: delete}
          volumeMounts:
            - {name: publisher, mountPath: /publisher, readOnly: true}
            - {name: data, mountPath: /data}
            - {mountPath: /store, $patch: delete}
      volumes:
        - {name: publisher, configMap: {name: abpir-publisher}}
        # It outlasts a container and not a pod, so a new pod waits for the source.
        - {name: data, emptyDir: {}}
        - {name: store, $patch: delete}
