#!/usr/bin/env bash
# deploy/shards against the Kubernetes schema, and its pods as containers on a private network, while
# copies of shards are killed and cut off under load. It needs root and kubectl.
# shellcheck source=tests/deploy/lib.sh
source "$(dirname "$0")/lib.sh"

# build SED_SCRIPT: the manifests, after that change to their files.
build() {
    rm -rf base
    cp -r "$repo/deploy/shards" base
    sed -i -e "$1" base/*.yaml
    kubectl kustomize base >built.yaml
    kubernetes-validate --strict built.yaml
}

for field in podManagementPolicy policyTypes clusterIP; do
    exits 1 "$field" build "s/$field/${field}x/"
done
build 's/count: 8/count: 6/' >/dev/null
equal "$(grep -cE '^  replicas: 6$|^ *value: "6"$' built.yaml)" 2
equal "$(build '' | grep -c passed)" 8
ok "the manifests fit the schema, none does with a misspelt field, and one number sets the shards"

# The manual's commands, with each secret or config map as a folder.
kubectl() {
    [[ $1 == create ]] || return 0
    local name word
    name=$(grep -om1 'abpir-[a-z-]*' <<<"$*" | head -n 1)
    mkdir "$name"
    for word; do
        case $word in
        --from-file=*) word=${word#*=} && cp "${word#*=}" "$name/${word%%=*}" ;;
        --cert=*) cp "${word#*=}" "$name/tls.crt" ;;
        --key=*) cp "${word#*=}" "$name/tls.key" ;;
        esac
    done
}
abpir certs --out public --servers 2 >/dev/null
cp public/server-1.pem cert.pem
cp public/server-1.key key.pem
abpir keygen --out publisher >/dev/null
commands shards.md only 'On Kubernetes' >section.sh
# shellcheck source=/dev/null
source section.sh >/dev/null

mkdir files
for number in $(seq 10 25); do head -c 3M /dev/urandom >"files/$number"; done
publish() {
    abpir pack files --out files.store >/dev/null
    abpir publish files.store --key publisher.key --to site >/dev/null
}
publish

network=$COMPOSE_PROJECT_NAME
remove_pods() {
    local pod
    for pod in $(docker ps --all --quiet --filter "name=^$network-"); do docker rm --force "$pod" >/dev/null; done
    docker network rm "$network" >/dev/null
}
docker network create --internal "$network" >/dev/null
at_exit+=(remove_pods)
pods() {
    python -B "$repo/tests/deploy/pods.py" "$1" built.yaml "$network" "${@:2}"
}
image=${ABPIR_IMAGE:-abpir}
docker image inspect "$image" >/dev/null 2>&1 || (cd "$repo" && docker compose build >/dev/null)
pods start "$image" ABPIR_FOLLOW=/site >names
mapfile -t all <names
mapfile -t fronts < <(grep front names)
shard=$network-abpir-shards
for probe in startupProbe livenessProbe readinessProbe; do eventually pods probe "$probe" "${all[@]}"; done
ok "eight pods of shards and two fronts start as the manifests say, and pass their probes"

address_of() {
    docker inspect --format '{{range .NetworkSettings.Networks}}{{.IPAddress}}{{end}}' "$1"
}
front=$(address_of "${fronts[0]}") other_front=$(address_of "${fronts[1]}")
theirs=127.0.0.1:$(free_port)
abpir-server --follow site --publisher publisher.pub --data theirs --poll 200ms --listen "$theirs" \
    --log-level warn --tls-cert public/server-2.pem --tls-key public/server-2.key &
client=(abpir-client --ca public/ca.pem --tls-name localhost --publisher publisher.pub --proxy none)
eventually "${client[@]}" health --servers "$theirs"
exits 2 'one replica id' "${client[@]}" list --servers "$front:50051,$other_front:50051"
exits 3 'certificate' abpir-client health --servers "$(address_of "$shard-0"):50051" --proxy none \
    --ca abpir-front-identity/ca.crt --tls-name abpir-shards
ok "the fronts count as one replica, and a shard admits no stranger"

# load NAME FRONT SCHEME: fetches until ./enough exists, and fails at the first error or wrong byte.
load() {
    until [[ -e enough ]]; do
        "${client[@]}" fetch 11 24 --servers "$2:50051,$theirs" --scheme "$3" --out "$1" --force >/dev/null
        holds "$1" files 11 24
        echo >>"$1.count"
    done
}
loads=()
for scheme in compact forest mds lp; do
    load "$scheme" "$([[ $scheme == mds || $scheme == lp ]] && echo "$front" || echo "$other_front")" "$scheme" &
    loads+=($!)
done

# Every client completes two more fetches, so one that was begun after the call.
goes_on() {
    local scheme goal
    for scheme in compact forest mds lp; do
        touch "$scheme.count"
        goal=$(($(wc -l <"$scheme.count") + 2))
        eventually has_fetched "$scheme" "$goal"
    done
}
has_fetched() {
    (($(wc -l <"$1.count") >= $2))
}
# shows METRIC VALUE: at both fronts.
shows() {
    local address
    for address in "$front" "$other_front"; do
        [[ $(curl --noproxy '*' -sSf "http://$address:9090/metrics" | metric "$1") == "$2" ]] || return 1
    done
}
copies='shard_copies{name="abpir-shards:50051"}'

eventually shows "$copies" 8
goes_on
for copy in 0 1; do
    docker kill "$shard-$copy" "$shard-$((2 + copy))" >/dev/null
    for pod in $((4 + copy)) $((6 + copy)); do docker network disconnect "$network" "$shard-$pod"; done
    goes_on
    eventually shows "$copies" 4
    for pod in $((4 + copy)) $((6 + copy)); do docker network connect --alias abpir-shards "$network" "$shard-$pod"; done
    docker start "$shard-$copy" "$shard-$((2 + copy))" >/dev/null
    eventually shows "$copies" 8
done

echo new >files/26
publish
eventually shows release_version 2
goes_on
touch enough
for pid in "${loads[@]}"; do wait "$pid"; done
ok "all $(cat ./*.count | wc -l) fetches were right, while every copy was killed or cut off and a release came"

is_unready() {
    ! pods probe readinessProbe "${fronts[0]}"
}
docker kill "$shard-2" "$shard-3" >/dev/null
eventually is_unready
pods probe livenessProbe "${fronts[@]}"
exits 0 'shard 1/4 of .* is missing' curl --noproxy '*' -sS "http://$front:9090/healthz"
docker start "$shard-3" >/dev/null
eventually pods probe readinessProbe "${fronts[@]}"
ok "without a shard the fronts live, are not ready and name it, until a copy is back"
