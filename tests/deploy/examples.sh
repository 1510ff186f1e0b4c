#!/usr/bin/env bash
# The Python and Rust examples against real servers. It needs examples/python/requirements.txt.
# shellcheck source=tests/deploy/lib.sh
source "$(dirname "$0")/lib.sh"

mkdir stubs
python -m grpc_tools.protoc -I "$repo/proto" abpir/v1/abpir.proto \
    --python_out stubs --grpc_python_out stubs

example() {
    rm -rf out
    PYTHONPATH=stubs python -B "$repo/examples/python/fetch.py" --out out "$@"
}

# replicas N STORE OPTION...: starts them, and sets $servers.
replicas() {
    servers=
    for _ in $(seq "$1"); do
        serve "${@:2}"
        servers+=${servers:+,}$address
    done
}

# With two rounds a block is 512 KiB, so the largest file takes from 3 stripes (N = 5) to 11 (N = 2).
mkdir -p files/d
head -c $(((5 << 20) + 3)) /dev/urandom >files/a
head -c $((4 << 20)) /dev/urandom >files/b
head -c 10241 /dev/urandom >files/c
: >files/d/empty
head -c $((3 << 20)) /dev/urandom >files/e
abpir pack files --out files.store >/dev/null
for n in 2 3 5; do
    replicas "$n" files.store
    example --servers "$servers" 3 1
    holds out files a c
    example --servers "$servers" 1 2 3 4 5
    holds out files a b c d/empty e
    ok "Python, N = $n, several stripes"
done

exits 1 'ids are 1 to 5' example --servers "$servers" 6
exits 1 'one server' example --servers "$address,localhost:${address#*:}" 1
ok "Python refuses a wrong id, and one server listed twice"

read -r -a addresses <<<"${servers//,/ }"
# With --workspace it shares its dependencies with the tests.
(cd "$repo" && cargo build --locked --workspace --example fetch --example lookup)
exits 0 "^e: $((3 << 20)) verified bytes" \
    "${CARGO_TARGET_DIR:-$repo/target}/debug/examples/fetch" "${addresses[@]}"
seq 5000 | abpir pack --records - --out list.store >/dev/null
replicas 2 list.store
found=$(printf '7\n5001\n' | "${CARGO_TARGET_DIR:-$repo/target}/debug/examples/lookup" "${servers%,*}" "$address")
equal "$found" $'7: listed\n5001: absent'
ok "the Rust examples"

# The largest file spans 321 messages: two queries, whichever file is wanted.
abpir pack files --out small.store --message-size 16KiB >/dev/null
metrics=127.0.0.1:$(free_port)
serve small.store --metrics-listen "$metrics"
watched=$address
replicas 2 small.store
seen() {
    curl -sSf "http://$metrics/metrics" | metric query_bytes_total
}
example --servers "$watched,$servers" 1
holds out files a
first=$(seen)
example --servers "$watched,$servers" 3
holds out files c
equal "$(seen)" $((2 * first))
ok "Python fetches a file that spans messages, with as much query as for a small one"

# Each message is damaged, so each of the 256 rounds of a query is all but sure to meet the damage.
cp small.store damaged.store
dd if=/dev/urandom of=damaged.store bs=4096 seek=1 count=3000 conv=notrunc status=none
serve damaged.store --skip-verify
exits 1 'fails verification' example --servers "$watched,$address" 3
[[ ! -e out ]]
ok "Python writes nothing when a server answers wrongly"

abpir certs --out certs --servers 2 >/dev/null
servers=
for n in 1 2; do
    address=127.0.0.1:$(free_port)
    abpir-server --store files.store --listen "$address" --log-level warn \
        --tls-cert "certs/server-$n.pem" --tls-key "certs/server-$n.key" &
    eventually abpir-client health --servers "https://$address" --ca certs/ca.pem
    servers+=${servers:+,}$address
done
example --servers "$servers" --ca certs/ca.pem 2
holds out files b
ok "Python over TLS"
