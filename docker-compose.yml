# A trial: three replicas on one host, which gives no privacy. See docs/trial.md.
#
#   docker compose up --detach
#   docker compose run --rm client fetch --ids 3,7
#
# Compose 1.29 reads this file too, so it has no `name`, `include` or `start_interval`.

x-build: &build
  context: .
  dockerfile: deploy/Dockerfile
  args:
    RUST_IMAGE: ${ABPIR_RUST_IMAGE:-rust:1.95-slim-bookworm}
    BASE_IMAGE: ${ABPIR_BASE_IMAGE:-debian:bookworm-slim}

x-common: &common
  image: ${ABPIR_IMAGE:-abpir}
  pull_policy: never
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-settings: &settings
  ABPIR_LISTEN: 0.0.0.0:50051
  ABPIR_INSECURE_PLAINTEXT: "true"
  ABPIR_METRICS_LISTEN: 127.0.0.1:9090
  ABPIR_ALLOW_ORIGIN: ${ABPIR_ALLOW_ORIGIN:-}

x-server: &server
  <<: *common
  command: [abpir-trial, serve]
  volumes: ["store:/store:ro"]
  depends_on:
    pack: {condition: service_completed_successfully}
  healthcheck:
    test: [CMD, abpir-client, health, --servers, "127.0.0.1:50051"]
    interval: 2s
    start_period: 10m

services:
  # Root, to read files that only their owner may. It mounts the whole folder because Docker would
  # create a missing ./data as root.
  pack:
    <<: *common
    build: *build
    command: [abpir-trial, pack]
    user: "0:0"
    cap_add: [DAC_OVERRIDE]
    network_mode: none
    environment:
      DATA: ${ABPIR_DATA:-}
    volumes: [".:/checkout:ro", "store:/store"]
    secrets: [{source: data, target: /source}]
    tmpfs: [/tmp]

  server1:
    <<: *server
    environment: {<<: *settings, ABPIR_REPLICA_ID: trial-1}
    ports: ["127.0.0.1:50051:50051"]
  server2:
    <<: *server
    environment: {<<: *settings, ABPIR_REPLICA_ID: trial-2}
    ports: ["127.0.0.1:50052:50051"]
  server3:
    <<: *server
    environment: {<<: *settings, ABPIR_REPLICA_ID: trial-3}
    ports: ["127.0.0.1:50053:50051"]

  # COMPOSE_PROFILES=n5 runs five servers, and so on.
  server4:
    <<: *server
    environment: {<<: *settings, ABPIR_REPLICA_ID: trial-4}
    ports: ["127.0.0.1:50054:50051"]
    profiles: [n4, n5, n6, n7]
  server5:
    <<: *server
    environment: {<<: *settings, ABPIR_REPLICA_ID: trial-5}
    ports: ["127.0.0.1:50055:50051"]
    profiles: [n5, n6, n7]
  server6:
    <<: *server
    environment: {<<: *settings, ABPIR_REPLICA_ID: trial-6}
    ports: ["127.0.0.1:50056:50051"]
    profiles: [n6, n7]
  server7:
    <<: *server
    environment: {<<: *settings, ABPIR_REPLICA_ID: trial-7}
    ports: ["127.0.0.1:50057:50051"]
    profiles: [n7]

  # Ends once every published port serves the store just packed.
  check:
    <<: *common
    command: [abpir-trial, check]
    network_mode: host
    environment:
      PROFILES: ${COMPOSE_PROFILES:-}
    volumes: ["store:/store:ro"]
    depends_on:
      server1: {condition: service_healthy}
      server2: {condition: service_healthy}
      server3: {condition: service_healthy}

  # Makes `up --detach` wait for the check. It idles, as `up --wait` takes an exit for a failure.
  ready:
    <<: *common
    command: [sleep, infinity]
    init: true
    network_mode: none
    depends_on:
      check: {condition: service_completed_successfully}

  # Root only until it has become the owner of this folder, which it fetches into.
  client:
    <<: *common
    build: *build
    entrypoint: [abpir-trial, client]
    command: [--help]
    user: "0:0"
    cap_add: [SETUID, SETGID]
    network_mode: host
    environment:
      ABPIR_SERVERS: ${ABPIR_SERVERS:-}
      ABPIR_CACHE_DIR: /tmp/cache
      PROFILES: ${COMPOSE_PROFILES:-}
    volumes: [".:/work"]
    working_dir: /work
    tmpfs: ["/tmp:mode=1777"]
    profiles: [client]

volumes:
  store:

# No secret, but a read-only mount. Under `volumes`, a path such as mydata would be taken for the name
# of a volume. The default is any file, and is not read.
secrets:
  data: {file: "${ABPIR_DATA:-./Cargo.toml}"}
