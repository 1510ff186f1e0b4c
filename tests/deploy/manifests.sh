#!/usr/bin/env bash
# What no test can run here: the systemd unit, and the Kubernetes manifests.
# shellcheck source=tests/deploy/lib.sh
source "$(dirname "$0")/lib.sh"

# Each of these takes a sed script to change the file by.
unit() {
    sed -e "s#/usr/local/bin/abpir-server#$(command -v abpir-server)#" -e "$1" \
        "$repo/deploy/abpir-server.service" >abpir-server.service
    systemd-analyze verify --man=no --recursive-errors=no ./abpir-server.service
}

manifests() {
    sed -e "$1" "$repo/deploy/kubernetes.yaml" >kubernetes.yaml
    kubernetes-validate --strict kubernetes.yaml
}

said=$(unit '' 2>&1)
equal "$said" ""
exits 1 ProtectHomes unit s/ProtectHome/ProtectHomes/
ok "systemd accepts the unit, and refuses a misspelt one"

manifests '' | tee valid
equal "$(grep -c passed valid)" 3
for field in readinessProbe targetPort maxReplicas; do
    exits 1 "$field" manifests "s/$field/${field}x/"
done
ok "the manifests fit the schema, and none does with a misspelt field"

abpir-server --help >help
for file in docker-compose.yml deploy/{docker-compose.yml,abpir-server.service,kubernetes.yaml}; do
    # The variables that the file sets, less the one for the client.
    grep -v '^ *#' "$repo/$file" | grep -oP '(?<!\$\{)\bABPIR_\w+(?=[:=,])' |
        grep -vx -e ABPIR_SERVERS -e ABPIR_CACHE_DIR >variables
    grep -qx ABPIR_REPLICA_ID variables
    while read -r variable; do
        grep -q "$variable=" help || fail "$file sets $variable, which the server does not read"
    done <variables
done
ok "every file sets the replica id, and only variables that the server reads"

for variable in $(grep -oP 'ABPIR_\K\w+' help | tr 'A-Z_' 'a-z-'); do
    grep -q -- "\`--$variable\`" "$repo/docs/operations.md" || fail "operations.md lacks --$variable"
done
ok "operations.md lists every flag of the server"
