# shellcheck shell=bash
# Source this first, in place of lib.sh, to run a test where loopback is the only network and
# /etc/hosts is its own. It needs root.
if [[ ${ABPIR_OWN_NETWORK-} != "$$" ]]; then
    ABPIR_OWN_NETWORK=$$ exec unshare --net --mount bash "$0" "$@"
fi
# shellcheck source=tests/deploy/lib.sh
source "$(dirname "${BASH_SOURCE[0]}")/lib.sh"
unset {http,https,all,no}_proxy {HTTP,HTTPS,ALL,NO}_PROXY

ip link set lo up
cat >hosts <<'HOSTS'
127.0.0.1 localhost
127.0.0.2 one.example
127.0.0.3 two.example
::1 dual.example
127.0.0.1 dual.example
HOSTS
mount --bind hosts /etc/hosts

listens() {
    [[ -n $(ss --no-header --listening --tcp --numeric src "$1") ]]
}

# serve_tls ADDRESS CERTIFICATE KEY OPTION...: serves ./store, and logs to ./ADDRESS.log.
serve_tls() {
    abpir-server --store store --listen "$1" --tls-cert "$2" --tls-key "$3" "${@:4}" 2>"$1.log" &
    eventually listens "$1"
}

printf 'a.example\nb.example\n' >list
abpir pack --records list --out store >/dev/null
abpir certs --out certs --hosts one.example,two.example,dual.example,localhost >/dev/null
