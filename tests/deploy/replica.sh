#!/usr/bin/env bash
# deploy/docker-compose.yml as one of two TLS replicas. It needs root.
# shellcheck source=tests/deploy/lib.sh
source "$(dirname "$0")/lib.sh"

demo_files
mkdir store tls
abpir pack demo --out store/current.store >/dev/null
cp store/current.store old.store
abpir certs --out certs --servers 2 >/dev/null
install -m 644 certs/server-1.pem tls/cert.pem
install -m 600 -o 65532 certs/server-1.key tls/key.pem

unset ABPIR_REPLICA_ID
ours=127.0.0.1:$(free_port)
ABPIR_METRICS_PORT=$(free_port)
export COMPOSE_FILE=$repo/deploy/docker-compose.yml ABPIR_PORT=$ours ABPIR_METRICS_PORT
export ABPIR_STORE_DIR=$scratch/store ABPIR_TLS_DIR=$scratch/tls
at_exit+=(compose_down)
exits '[1-9][0-9]*' needs-replica-id docker compose up --detach
exits 0 ABPIR_REPLICA_ID docker logs "$(container needs-replica-id)"
ok "it needs a replica id"

theirs=127.0.0.1:$(free_port)
abpir-server --store old.store --listen "$theirs" --log-level warn \
    --tls-cert certs/server-2.pem --tls-key certs/server-2.key &
their_process=$!
# as_documented HEADING: runs the commands of that section of the manual, in the checkout.
as_documented() {
    commands operations.md only "$1" >section.sh
    # shellcheck source=/dev/null
    (cd "$repo" && source "$scratch/section.sh")
}
as_documented 'With Docker Compose'
eventually healthy server
both=(--servers "https://$ours,https://$theirs" --ca certs/ca.pem)
fetches_demo "${both[@]}"
exits 3 "$ours" abpir-client health --servers "http://$ours"
equal "$(curl -sSf "http://127.0.0.1:$ABPIR_METRICS_PORT/metrics" | metric fetches_total)" 1
ok "a healthy replica answers over TLS only, and counts the fetch"

reloaded() {
    [[ $(docker compose logs server) == *reloaded* ]]
}
mkdir new
echo new >new/file
abpir pack new --out store/current.store >/dev/null
as_documented 'Reloading under Compose'
eventually reloaded
fetches_demo "${both[@]}"
abpir pack new --out old.store >/dev/null
kill -HUP "$their_process"
eventually abpir-client fetch --names file --out fetched "${both[@]}"
holds fetched new file
ok "a roll-out serves the old store until both replicas have the new one"

unhealthy() {
    [[ $(inspect server .State.Health.FailingStreak) != 0 ]]
}
docker compose restart server
eventually healthy server
echo overwritten >store/current.store
eventually unhealthy
ok "the health check fails once the store is overwritten"

docker compose stop server
equal "$(inspect server .State.ExitCode)" 0
ok "it stops cleanly"

abpir keygen --out publisher >/dev/null
abpir publish old.store --key publisher.key --to store/site >/dev/null
cp publisher.pub tls
commands releases.md only 'With Docker Compose' | sed 's#https://lists[^ ]*#/store/site#' >section.sh
# shellcheck source=/dev/null
(cd "$repo" && source "$scratch/section.sh")
COMPOSE_FILE+=:$repo/deploy/follow/docker-compose.yml
eventually abpir-client fetch --names file --out signed --publisher publisher.pub "${both[@]}"
holds signed new file
ok "it follows releases"
