#!/usr/bin/env bash
# The files of deploy/ against their own checkers: systemd, the Kubernetes schema and promtool.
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

python -B "$repo/tests/deploy/patched.py" "$repo"/deploy/{,follow/}kubernetes.yaml >following.yaml
kubernetes-validate --strict following.yaml
equal "$(grep -ci store following.yaml || :) $(grep -c 'ABPIR_FOLLOW\|ABPIR_TLS_KEY' following.yaml)" "0 2"
ok "so does the Deployment that follows releases, which needs no store"

equal "$(grep -cE '%d|^LoadCredential' "$repo/deploy/abpir-server.service" || :)" 0
ok "the unit uses no credentials, which older systemd lacks and a reload would not renew"

promtool check rules "$repo/deploy/alerts.yml"
promtool test rules "$repo/tests/deploy/alerts-test.yml"
echo key >list
abpir pack --records list --out store >/dev/null
abpir certs --out certs --servers 1 >/dev/null
metrics=127.0.0.1:$(free_port)
abpir keygen --out list >/dev/null
abpir publish store --key list.key --to site >/dev/null
abpir-server --follow site --publisher list.pub --data data --listen 127.0.0.1:0 --metrics-listen "$metrics" --log-level warn \
    --tls-cert certs/server-1.pem --tls-key certs/server-1.key &
eventually curl -sSf "http://$metrics/healthz"
curl -sSf -o scraped "http://$metrics/metrics"
grep -oP '\babpir_\w+' "$repo/deploy/alerts.yml" >named
while read -r name; do
    grep -q "^$name" scraped || fail "alerts.yml names $name, which the server lacks"
done <named
sed -n 's/^# TYPE \(\w*\) .*/\1/p' scraped | while read -r name; do
    grep -q "\`$name" "$repo/docs/operations.md" || fail "operations.md lacks $name"
done
ok "promtool accepts the alerts, they fire when they should, and each metric is in the manual"

abpir-server --help >help
for file in "$repo"/{docker-compose.yml,deploy/{docker-compose.yml,abpir-server.service,kubernetes.yaml,follow/*}}; do
    # The variables that the file sets, less the one for the client.
    grep -v '^ *#' "$file" | grep -oP '(?<!\$\{)\bABPIR_\w+(?=[:=,])' |
        grep -vx -e ABPIR_SERVERS -e ABPIR_CACHE_DIR >variables
    grep -qx -e ABPIR_REPLICA_ID -e ABPIR_FOLLOW variables
    while read -r variable; do
        grep -q "${variable}[]=]" help || fail "$file sets $variable, which the server does not read"
    done <variables
done
ok "every file sets the replica id or a source, and only variables that the server reads"

for variable in $(grep -oP 'ABPIR_\K\w+' help | tr 'A-Z_' 'a-z-'); do
    grep -q -- "\`--$variable\`" "$repo/docs/operations.md" || fail "operations.md lacks --$variable"
done
ok "operations.md lists every flag of the server"
