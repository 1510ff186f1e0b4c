# One production replica with TLS. See docs/operations.md.
#
#   ABPIR_REPLICA_ID=pir.example.org docker compose --file deploy/docker-compose.yml up --detach

x-common: &common
  image: ${ABPIR_IMAGE:-abpir}
  pull_policy: never
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

services:
  # Makes `up` fail without a replica id. A required variable would stop `exec`, `logs` and `down` too.
  needs-replica-id:
    <<: *common
    build:
      context: ..
      dockerfile: deploy/Dockerfile
      args:
        RUST_IMAGE: ${ABPIR_RUST_IMAGE:-rust:1.95-slim-bookworm}
        BASE_IMAGE: ${ABPIR_BASE_IMAGE:-debian:bookworm-slim}
    network_mode: none
    environment:
      ABPIR_REPLICA_ID: ${ABPIR_REPLICA_ID:-}
    command: [sh, -c, ': "$${ABPIR_REPLICA_ID:?set it to the public host name of this replica}"']

  server:
    <<: *common
    depends_on:
      needs-replica-id: {condition: service_completed_successfully}
    environment:
      ABPIR_REPLICA_ID: ${ABPIR_REPLICA_ID:-}
      ABPIR_STORE: /store/current.store
      ABPIR_KEEP_PREVIOUS: "true"
      ABPIR_LISTEN: 0.0.0.0:50051
      ABPIR_TLS_CERT: /tls/cert.pem
      ABPIR_TLS_KEY: /tls/key.pem
      ABPIR_METRICS_LISTEN: 0.0.0.0:9090
      ABPIR_LOG_FORMAT: json
      ABPIR_DRAIN_TIMEOUT: 50s
    ports:
      - "${ABPIR_PORT:-443}:50051"
      - "127.0.0.1:${ABPIR_METRICS_PORT:-9090}:9090"
    # Folders, since a mounted file would not follow a rename. User 65532 must be able to read both.
    volumes:
      - "${ABPIR_STORE_DIR:-/srv/abpir}:/store:ro"
      - "${ABPIR_TLS_DIR:-/etc/abpir}:/tls:ro"
    # /healthz needs neither the certificate's name nor a client certificate.
    healthcheck:
      test:
        - CMD
        - bash
        - -c
        - >-
          exec 3<>/dev/tcp/127.0.0.1/9090 &&
          printf 'GET /healthz HTTP/1.0\r\n\r\n' >&3 &&
          grep -q '^HTTP/1.. 200' <&3
      interval: 5s
      start_period: 30m
    stop_grace_period: 60s
    restart: unless-stopped
