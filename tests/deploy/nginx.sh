#!/usr/bin/env bash
# Real nginx with deploy/nginx.conf in front of two copies of one replica.
# shellcheck source=tests/deploy/lib.sh
source "$(dirname "$0")/lib.sh"

# Many small messages make a threshold query large: a byte for each message and id.
mkdir files
head -c $((20000 * 64)) /dev/urandom | split --bytes 64 --numeric-suffixes=1 --suffix-length 5 - files/
abpir pack files --out files.store >/dev/null
abpir certs --out certs --servers 1 >/dev/null

copies=() metrics=()
for _ in 1 2; do
    metrics+=("127.0.0.1:$(free_port)")
    serve files.store --replica-id balanced --metrics-listen "${metrics[-1]}"
    copies+=("$address")
done
copy_process=$!
serve files.store --replica-id other
other=$address

# proxy SED_SCRIPT: starts nginx on the sample, changed by the script, and sets $front.
proxy() {
    local folder port
    folder=$(mktemp -d "$scratch/nginx.XXXXXX") port=$(free_port)
    sed -e "s/127.0.0.1:50051/${copies[0]}/; s/127.0.0.1:50052/${copies[1]}/" \
        -e "s/listen 443/listen 127.0.0.1:$port/" -e "$1" \
        -e "s#/etc/abpir/cert.pem#$scratch/certs/server-1.pem#" \
        -e "s#/etc/abpir/key.pem#$scratch/certs/server-1.key#" \
        "$repo/deploy/nginx.conf" >"$folder/abpir.conf"
    start_nginx "$folder"
    front=127.0.0.1:$port
    eventually abpir-client health --servers "https://$front" --ca certs/ca.pem
}

# One server is under TLS and one is not, which takes a configuration file.
fetch() {
    cat >client.toml <<TOML
[[server]]
address = "https://$front"
ca = "$scratch/certs/ca.pem"
[[server]]
address = "$other"
TOML
    rm -rf out
    abpir-client fetch --config client.toml --out out "$@"
}

# counted COPY METRIC
counted() {
    curl -sSf "http://${metrics[$1]}/metrics" | metric "$2"
}

query_bytes() {
    echo $(($(counted 0 query_bytes_total) + $(counted 1 query_bytes_total)))
}

proxy ''
for _ in {1..40}; do
    fetch --ids 3,7 --scheme compact >/dev/null
    holds out files 00003 00007
done
(($(counted 0 fetches_total) > 0 && $(counted 1 fetches_total) > 0))
ok "fetches work, and both copies get some"

large=(--ids 1-200 --scheme threshold)
before=$(query_bytes) calls=$(($(counted 0 fetches_total) + $(counted 1 fetches_total)))
fetch "${large[@]}" >/dev/null
holds out files {00001..00200}
equal $(($(counted 0 fetches_total) + $(counted 1 fetches_total) - calls)) 1
size=$(($(query_bytes) - before))
((size > 1 << 20))
ok "a query of $size bytes passes"

before=$(query_bytes)
exits 2 'same|one server' abpir-client fetch --ids 3 --out none --ca certs/ca.pem \
    --servers "https://$front,https://localhost:${front#*:}"
exits 2 'same|one server' abpir-client fetch --ids 3 --out none --servers "${copies[0]},${copies[1]}"
equal "$(query_bytes)" "$before"
ok "copies count as one server, and get no query when listed twice"

sample=$front
proxy /client_max_body_size/d
exits '[1-9]' "$front" fetch "${large[@]}" --idle-timeout 1s
ok "the large query fails under nginx's default limit"

front=$sample
kill "$copy_process"
wait "$copy_process"
for _ in {1..10}; do
    fetch --ids 3,7 --scheme compact >/dev/null
    holds out files 00003 00007
done
ok "fetches go on with one copy stopped"
