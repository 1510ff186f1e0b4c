# Makes the trial's servers follow the releases in ./releases under the key ./publisher.pub, in place
# of packing ./data. See docs/releases.md.

x-releases: &releases
  environment:
    ABPIR_FOLLOW: /releases
    ABPIR_PUBLISHER: /publisher.pub
    ABPIR_DATA: /var/lib/abpir
    ABPIR_POLL: 1s
  volumes: ["./releases:/releases:ro", "./publisher.pub:/publisher.pub:ro", /var/lib/abpir]

x-server: &server
  <<: *releases
  command: [abpir-server]

services:
  pack:
    command: [sh, -c, "ls /checkout/releases/latest /checkout/publisher.pub"]
  server1: *server
  server2: *server
  server3: *server
  server4: *server
  server5: *server
  server6: *server
  server7: *server
  check:
    <<: *releases
    command: [abpir-trial, await_servers]
