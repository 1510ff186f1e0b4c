#!/usr/bin/env bash
# The client through tinyproxy and microsocks, and on a network with two families of address.
# shellcheck source=tests/deploy/own-network.sh
source "$(dirname "$0")/own-network.sh"

serve_tls 127.0.0.2:443 certs/server-1.{pem,key}
serve_tls 127.0.0.3:443 certs/server-2.{pem,key}
export ABPIR_SERVERS=one.example:443,two.example:443

# http_proxy_on PORT SETTING...
http_proxy_on() {
    printf '%s\n' "Port $1" 'Listen 127.0.0.1' 'LogLevel Critical' "${@:2}" >"proxy-$1.conf"
    tinyproxy -d -c "proxy-$1.conf" >/dev/null &
    eventually listens "127.0.0.1:$1"
}
http_proxy_on 3128
http_proxy_on 3129 'BasicAuth user secret'
http_proxy_on 3130 'ConnectPort 563'
microsocks -i 127.0.0.1 -p 1080 2>/dev/null &
microsocks -i 127.0.0.1 -p 1081 -u user -P 'se:cr@t' 2>/dev/null &
eventually listens 127.0.0.1:1080
eventually listens 127.0.0.1:1081
http=http://127.0.0.1:3128 socks=socks5://127.0.0.1:1080

# traced STATUS PATTERN [VARIABLE=VALUE...] -- OPTION...: a lookup, with its system calls in ./calls.
traced() {
    local status=$1 pattern=$2 variables=()
    shift 2
    while [[ $1 != -- ]]; do variables+=("$1") && shift; done
    # With --status, a call stays on one line even if another thread makes one meanwhile.
    exits "$status" "$pattern" env "${variables[@]}" \
        strace --follow-forks --output calls --trace connect,sendto,sendmsg,sendmmsg,openat \
        --status successful,failed,unfinished \
        abpir-client get a.example --ca certs/ca.pem "${@:2}"
}

# reached PORTS: it sent to these ports and no other.
reached() {
    equal "$({ grep -oP 'port=htons\(\K\d+' calls || :; } | sort --unique | xargs)" "$1"
}

lookups() {
    grep -cE '/etc/(hosts|resolv.conf|nsswitch.conf)|nscd|systemd/resolve' calls || :
}

# only_through PORT: no direct connection, and no lookup of a name.
only_through() {
    reached "$1"
    equal "$(lookups)" 0
}

traced 0 'key: a.example' --
reached 443
(($(lookups) > 0))
ok "without a proxy, the trace shows direct connections and lookups of names"

for proxy in "$http" 127.0.0.1:3128 http://user:secret@127.0.0.1:3129 \
    "$socks" socks5h://127.0.0.1:1080 socks5://user:se%3Acr%40t@127.0.0.1:1081; do
    traced 0 'key: a.example' -- --proxy "$proxy"
    only_through "${proxy##*:}"
done
ok "two servers through one proxy are told apart, with no direct connection and no lookup"

for variable in https_proxy HTTPS_PROXY all_proxy ALL_PROXY; do
    for proxy in "$http" "$socks"; do
        traced 0 'key: a.example' "$variable=$proxy" --
        only_through "${proxy##*:}"
    done
done
traced 0 . "HTTPS_PROXY=$http" "ALL_PROXY=$socks" https_proxy= --
only_through 3128
for command in health info; do
    exits 3 'the proxy 127.0.0.1:9' env ALL_PROXY=127.0.0.1:9 abpir-client "$command" --ca certs/ca.pem
done
ok "the usual variables count, for every command"

traced 0 . "HTTPS_PROXY=$http" NO_PROXY=two.example --
reached "3128 443"
traced 0 . "HTTPS_PROXY=$http" no_proxy=.example --
reached 443
traced 0 . "HTTPS_PROXY=$http" -- --proxy none
reached 443
traced 0 . "HTTPS_PROXY=$http" 'NO_PROXY=*' -- --proxy "$socks"
only_through 1080
ok "NO_PROXY makes exceptions to the variables, and not to the flag"

on_loopback=(--servers "127.0.0.2:443,127.0.0.3:443" --tls-name one.example)
traced 0 . "HTTPS_PROXY=$http" -- "${on_loopback[@]}"
reached 443
traced 0 . -- "${on_loopback[@]}" --proxy "$http"
only_through 3128
ok "servers on loopback ignore the variables, and not the flag"

cat >client.toml <<TOML
proxy = "$http"
[[server]]
address = "one.example:443"
[[server]]
address = "https://two.example"
proxy = "$socks"
TOML
traced 0 . ALL_PROXY=127.0.0.1:9 -- --config client.toml
only_through "1080 3128"
traced 0 . -- --config client.toml --proxy "$socks"
only_through 1080
ok "the file sets a proxy for all servers and for each, and the flag overrides both"

while IFS='|' read -r proxy cause; do
    traced 3 "$cause" "ALL_PROXY=$proxy" -- --connect-timeout 3s
    only_through "${proxy##*:}"
    equal "$(grep -c wrong said || :)" 0
done <<'CASES'
http://127.0.0.1:9|the proxy 127.0.0.1:9 cannot be reached
socks5://127.0.0.1:9|the proxy 127.0.0.1:9 cannot be reached
http://127.0.0.1:3129|wants a login
http://user:wrong@127.0.0.1:3129|wants a login
socks5://user:wrong@127.0.0.1:1081|wants a login
http://127.0.0.1:3130|forbids the connection \(HTTP 403\)
http://127.0.0.1:1080|does not answer as an HTTP proxy
socks5://127.0.0.1:3128|the proxy 127.0.0.1:3128 makes no connection in time
CASES
for proxy in "$http" "$socks"; do
    traced 3 'cannot reach the server' -- --proxy "$proxy" --servers one.example:443,two.example:9
    only_through "${proxy##*:}"
done
ok "a proxy that fails is named, is never bypassed, and its password is not shown"

traced 2 'ALL_PROXY is not a proxy that abpir can use' ALL_PROXY=socks4://127.0.0.1:1080 --
only_through ""
for way in "HTTPS_PROXY=$http" "http_proxy=$http"; do
    exits 2 'would hold all the queries' env "$way" abpir-client list --insecure-plaintext
done
exits 2 'would hold all the queries' abpir-client list --servers 127.0.0.1:1,127.0.0.1:2 --proxy "$socks"
ok "a proxy that is not understood is refused, and so is plaintext through one"

exits 2 'the same server' abpir-client list --ca certs/ca.pem --tls-name one.example \
    --proxy "$http" --servers one.example:443,127.0.0.2:443
ok "one server under two names is still noticed through a proxy"

# Once its queue is full, a listener ignores further attempts.
python3 -c '
import signal, socket
listener = socket.create_server(("::1", 443), family=socket.AF_INET6, backlog=0)
queued = socket.create_connection(("::1", 443))
open("silent", "w").close()
signal.pause()' &
eventually test -e silent
serve_tls 127.0.0.1:443 certs/server-3.{pem,key}
traced 0 'key: a.example' -- --servers dual.example:443,two.example:443
grep -q 'connect.*"::1".*EINPROGRESS' calls
exits 3 'no reply within 1s' abpir-client health --servers 'https://[::1]' --ca certs/ca.pem --connect-timeout 1s
ok "a name whose IPv6 address is silent is reached over IPv4"
