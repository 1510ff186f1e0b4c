# Makes the replica of deploy/docker-compose.yml follow signed releases. See docs/releases.md.

services:
  server:
    command: [env, -u, ABPIR_STORE, abpir-server]
    environment:
      ABPIR_FOLLOW: ${ABPIR_FOLLOW:-}
      ABPIR_PUBLISHER: /tls/publisher.pub
      ABPIR_DATA: /var/lib/abpir
    volumes: ["data:/var/lib/abpir"]

volumes:
  data:
