#!/usr/bin/env bash
# Each build's client against the other's servers, and against a mix of both: wire.sh RELEASE.
# shellcheck source=tests/released/lib.sh
source "$(dirname "$0")/lib.sh"

write_files
write_tables 12
"${bin[released]}/abpir" pack files --out files.store >/dev/null
"${bin[released]}/abpir" pack files --out spanning.store --message-size 64KiB >/dev/null
"${bin[released]}/abpir" pack --records table.csv --key id --out records.store >/dev/null
"${bin[released]}/abpir" certs --out certs --servers 1 >/dev/null
cp files.store damaged.store
dd if=/dev/urandom of=damaged.store bs=4096 seek=1 count=1400 conv=notrunc status=none

read -r -a schemes <<<"$("${bin[released]}/abpir-client" fetch -h | tr -s '\n ,' ' ' |
    sed -n 's/.*--scheme [^]]*] \[possible values: \([^]]*\)].*/\1/p')"
[[ " ${schemes[*]} " == *" compact "* ]] || fail "the release's help does not list its schemes"

# start_servers STORE OPTION...: starts one server for each of $builds, and sets $addresses.
start_servers() {
    local build
    addresses=()
    for build in "${builds[@]}"; do
        serve_with "$build" "$@"
        addresses+=("$address")
    done
}

# use ADDRESS...: the servers of the next calls.
use() {
    local IFS=,
    export ABPIR_SERVERS="$*"
}

# Without a cache, each call reads the catalog from a server.
client() {
    "${bin[$client_build]}/abpir-client" "$@" --no-cache
}

fetches_files() {
    rm -rf out
    exits 0 . client fetch --ids 1,3 --out out "$@"
    holds out files a c
}

finds_records() {
    local found
    client get k7 k12 --json "$@" >found.json 2>said || fail "get $*: $(<said)"
    found=$(python3 -c '
import json, sys
print(*(entry["record"]["note"] for entry in json.load(sys.stdin)), sep="; ")' <found.json)
    equal "$found" 'says "7", twice; says "12", twice'
}

# with_all_options CHECK: it passes with every scheme and every tolerance, on the five $addresses.
with_all_options() {
    local count scheme
    for count in 2 3; do
        use "${addresses[@]:0:count}"
        for scheme in "${schemes[@]}"; do "$1" --scheme "$scheme"; done
    done
    use "${addresses[@]}"
    "$1" --collusion 2
    "$1" --collusion 2 --scheme xor
    "$1" --byzantine 1
    "$1" --stragglers 1
    "$1" --byzantine 1 --stragglers 1
}

# check CLIENT_BUILD SERVER_BUILD...: all checks, for one client and five servers.
check() {
    client_build=$1 builds=("${@:2}")
    local who="$client_build client, servers ${builds[*]}"

    start_servers records.store
    with_all_options finds_records
    exits 1 k13 client get k13
    ok "records: $who"

    start_servers files.store
    with_all_options fetches_files
    ok "files: $who"

    serve_with "${builds[0]}" damaged.store --skip-verify
    use "$address" "${addresses[@]:1:3}"
    fetches_files --byzantine 1 --scheme threshold
    use "127.0.0.1:$(free_port)" "${addresses[@]:1:3}"
    fetches_files --stragglers 1
    ok "a server that lies, and one that is down: $who"

    start_servers spanning.store
    use "${addresses[@]:0:2}"
    fetches_files
    fetches_files --reveal-size
    ok "files that span messages: $who"

    start_servers files.store --tls-cert certs/server-1.pem --tls-key certs/server-1.key \
        --tls-client-ca certs/ca.pem
    use "${addresses[@]:0:2}"
    fetches_files --ca certs/ca.pem --cert certs/client.pem --key certs/client.key
    ok "TLS with a client certificate: $who"

    # shellcheck disable=SC2046 # one word for each process
    kill $(jobs -pr)
    wait
}

# uses_scheme SCHEME "ARGUMENTS" SERVER_BUILD...: it is what today's client takes for that `get`.
uses_scheme() {
    local arguments
    client_build=today builds=("${@:3}")
    start_servers many.store
    use "${addresses[@]}"
    read -r -a arguments <<<"$2"
    exits 0 "^scheme $1:" client get "${arguments[@]}"
    ok "auto takes $1: servers ${builds[*]}"
}

syncs() {
    client_build=today builds=("${@:2}")
    start_servers files.store
    use "${addresses[@]}"
    rm -rf mirror
    client sync mirror >/dev/null
    cp -r mirror whole
    rm "$(find mirror -type f -size +0 | head -n 1)"
    exits 0 "^scheme $1:" client sync mirror
    diff -r mirror whole
    rm -r whole
    ok "sync takes $1: servers ${builds[*]}"
}
syncs all today today
syncs '(compact|xor|lp|mds)' today released

write_tables 20000
"${bin[released]}/abpir" pack --records table.csv --key id --out many.store >/dev/null
many_keys=$(seq --format k%g --separator ' ' 40)
uses_scheme forest "$many_keys" today today
uses_scheme compact "$many_keys" today released

"${bin[today]}/abpir" pack --records table.csv --key id --out many.store --bucket-size 64 >/dev/null
uses_scheme grid k7 today today today
uses_scheme xor k7 today today released
uses_scheme dpf "k7 --computational" today today
uses_scheme compact "k7 --computational" released today
exits 2 "too old" client get k7 --scheme dpf

for rule in --ignore-case --duplicates=all; do
    "${bin[today]}/abpir" pack --records table.csv --key id --out rules.store "$rule" >/dev/null
    client_build=released builds=(today today)
    start_servers rules.store
    use "${addresses[@]}"
    exits 4 'format version 2' client get k7
    exits 2 'format version 2' "${bin[released]}/abpir-server" --store rules.store
    ok "the release refuses a store packed with $rule, and calls no key absent"
done

"${bin[today]}/abpir" pack --records table.csv --key id --key name --out parts.store >/dev/null
start_servers parts.store
use "${addresses[@]}"
exits 0 'says "7"' client get 'k7:Zoë 7'
ok "the released client finds a composite key"

serve_with released files.store --tls-cert certs/server-1.pem --tls-key certs/server-1.key
exits 0 'TLS with secp384r1$' "${bin[today]}/abpir-client" info --servers "$address" --ca certs/ca.pem
grep -q 'version  *not told' said
ok "info works on a released server, with the key exchange that it knows"

check released today today today today today
check today released released released released released
check released today released today released today
check today released today released today released

client_build=released
for store in records files; do
    abpir split "$store.store" --shards 2 --out shards >/dev/null
    addresses=() shards=()
    for part in 0 1; do
        shards+=("127.0.0.1:$(free_port)")
        abpir-server --shard "shards/$part.shard" --listen "${shards[-1]}" --log-level off &
    done
    for _ in 1 2 3 4 5; do
        addresses+=("127.0.0.1:$(free_port)")
        abpir-server --shards "${shards[0]},${shards[1]}" --listen "${addresses[-1]}" --log-level off &
        eventually abpir-client health --servers "${addresses[-1]}"
    done
    if [[ $store == files ]]; then with_all_options fetches_files; else with_all_options finds_records; fi
    ok "the released client works with the fronts of shards: $store"
done

abpir keygen --out list >/dev/null
client_build=released addresses=()
for data in one two; do
    addresses+=("127.0.0.1:$(free_port)")
    abpir-server --follow site --publisher list.pub --data "$data" --poll 50ms --listen "${addresses[-1]}" \
        --log-level off &
done
use "${addresses[@]}"
abpir publish files.store --key list.key --to site >/dev/null
eventually client list
fetches_files
abpir publish records.store --key list.key --to site >/dev/null
eventually client get k7
finds_records
serve_with released records.store
client_build=today
use "${addresses[0]}" "$address"
finds_records --publisher list.pub
ok "the released client works with servers that follow, and a released server beside one of those"
