#!/usr/bin/env bash
# docker-compose.yml with real containers. It needs root, and ports 50051 to 50055 free.
# shellcheck source=tests/deploy/lib.sh
source "$(dirname "$0")/lib.sh"

demo_files
# A private checkout of an ordinary user.
user=4321:4321
mkdir -m 700 checkout
cp -r "$repo"/{.dockerignore,docker-compose.yml,Cargo.*,LICENSE-*,README.md,crates,deploy,proto} checkout
chown -R "$user" checkout
cd checkout
at_exit+=(compose_down)

metrics_of() {
    docker exec "$(container "$1")" bash -c \
        'exec 3<>/dev/tcp/127.0.0.1/9090; printf "GET /metrics HTTP/1.0\r\n\r\n" >&3; cat <&3'
}

client() {
    docker compose run --rm -T client "$@"
}

has_written() {
    (($(sed -n 's/^wchar: //p' "/proc/$1/io") > 16 << 20))
}

# Starts a fetch of the large file, and freezes it while server3 has sent some of its answer but not
# all. Sets $fetch to its process. Its output goes to ../fetch.log.
freeze_a_fetch() {
    local before
    before=$(metrics_of server3 | metric answer_bytes_total)
    abpir-client fetch --names large --scheme compact "$@" >../fetch.log 2>&1 &
    fetch=$!
    eventually has_written "$fetch"
    kill -STOP "$fetch"
    metrics_of server3 >../metrics
    equal "$(metric active_fetches <../metrics)" 1
    (($(metric answer_bytes_total <../metrics) > before))
}

docker compose up --detach
fetches_demo
ok "a fetch with the defaults works as soon as up returns"

for server in server1 server2 server3; do
    healthy "$server"
    equal "$(inspect "$server" .HostConfig.ReadonlyRootfs)" true
    equal "$(docker exec "$(container "$server")" stat -c %u /proc/1)" 65532
    equal "$(docker port "$(container "$server")" 50051)" "127.0.0.1:5005${server#server}"
done
[[ ! -e data && -z $(container server4) ]]
ok "three healthy servers: not root, read-only, on loopback"

client fetch --ids 3,7
for name in "${three_and_seven[@]}"; do
    cmp "$name" "../demo/$name"
    equal "$(stat -c %u:%g "$name")" "$user"
done
exits 2 'valid ids' client fetch --ids 8
ok "the client service leaves files that the user owns, and passes its status on"

ln -s /tmp elsewhere
for out in "--out /tmp/x" --out=../x "-o /dev/shm" -oelsewhere/x; do
    read -r -a flag <<<"$out"
    exits 2 'would vanish' client fetch --ids 3 "${flag[@]}"
done
client fetch --ids 3 --out - | cmp - "../demo/${three_and_seven[0]}"
ok "it refuses an --out whose files would vanish"

fetches_demo --collusion 2
ok "--collusion 2"

docker compose stop server2
equal "$(inspect server2 .State.ExitCode)" 0
exits 3 '127.0.0.1:50052' abpir-client fetch --ids 3,7 --out ../none
fetches_demo --stragglers 1
client fetch --ids 3,7 --stragglers 1 --out fewer
holds fewer ../demo "${three_and_seven[@]}"
equal "$(inspect server2 .State.Running)" false
ok "--stragglers 1 with a container stopped"

ln -s "$scratch/demo" data
exits 1 'pack' docker compose up --detach
exits 0 'set ABPIR_DATA' docker logs "$(container pack)"
rm data
ok "a ./data that links out of the checkout is an error, not the demo"

mkdir -p data/sub
echo private >"data/sub/a b.txt"
head -c 512M /dev/urandom >data/large
chmod -R go= data
chown -R "$user" data
started=$(inspect server1 .State.StartedAt)
docker compose up --detach
abpir-client fetch --ids 1,2 --out ../own
holds ../own data large "sub/a b.txt"
equal "$(inspect server1 .State.StartedAt)" "$started"
ok "up packs a private ./data, and servers that were running serve it"

freeze_a_fetch --out ../resumed --idle-timeout 60s
equal "$(docker exec "$(container server3)" cat /proc/1/comm)" abpir-server
began=$SECONDS
docker compose stop server3
equal "$(inspect server3 .State.ExitCode)" 0
((SECONDS - began >= 8))
exits 0 'drain deadline' docker logs "$(container server3)"
ok "SIGTERM as process 1 drains, and exits 0 by the deadline though a client hangs on"

kill -CONT "$fetch"
docker start "$(container server3)"
wait "$fetch" || fail "$(<../fetch.log)"
holds ../resumed data large
sent=$(metrics_of server3 | metric answer_bytes_total)
((0 < sent && sent < 256 << 20)) || fail "the restarted server sent $sent bytes"
ok "that fetch resumes: the restarted server sends only the last $sent of $((256 << 20)) bytes"

freeze_a_fetch --out ../cut --idle-timeout 3s
docker network disconnect "${COMPOSE_PROJECT_NAME}_default" "$(container server3)"
kill -CONT "$fetch"
status=0
wait "$fetch" || status=$?
cat ../fetch.log
equal "$status" 3
grep -q '127.0.0.1:50053' ../fetch.log
[[ ! -e ../cut/large ]]
ok "a server cut off during a fetch gives status 3, its address and no file"

docker compose down --timeout 1
exits 3 '127.0.0.1:5005' abpir-client list
ok "down"

mkdir mydata
echo mine >mydata/file
ABPIR_DATA=mydata docker compose up --detach
abpir-client fetch file --out ../mine
holds ../mine mydata file
ok "ABPIR_DATA may be a bare name"

export COMPOSE_PROFILES=n5 ABPIR_DATA=$scratch/demo
five=(--scheme threshold --collusion 2 --byzantine 1)
docker compose up --detach
fetches_demo --servers "$(echo 127.0.0.1:5005{1..5} | tr ' ' ,)" "${five[@]}"
client fetch --ids 3,7 "${five[@]}" --out five
holds five ../demo "${three_and_seven[@]}"
docker compose down --volumes
equal "$(docker ps --all --quiet --filter "label=com.docker.compose.project=$COMPOSE_PROJECT_NAME")" ""
ok "five servers, on the folder in ABPIR_DATA"
