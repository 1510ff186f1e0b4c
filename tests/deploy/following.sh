#!/usr/bin/env bash
# Publishers and followers that are killed at every step, run out of disk, or go through TLS and proxies.
# shellcheck source=tests/deploy/own-network.sh
source "$(dirname "$0")/own-network.sh"

replica=127.0.0.1:50051
follower=(abpir-server --listen "$replica" --publisher list.pub --poll 50ms --drain-timeout 1ms)

declare -a digests
for version in 1 2 3; do
    seq "$version" 40 | abpir pack --records - --bucket-size 40 --out "$version.store" >packed
    digests[version]=$(sed -n 's/^digest //p' packed)
done

serves() {
    abpir-client health --servers "$replica" --publisher list.pub --digest "${digests[$1]}"
}

stop() {
    kill "$1"
    wait "$1" || :
}

# follows VERSION OPTION...: a follower comes to serve it.
follows() {
    "${follower[@]}" "${@:2}" 2>follower.log &
    eventually serves "$1"
    stop $!
}

abpir keygen --out list >/dev/null
abpir publish 1.store --key list.key --to site >/dev/null
follows 1 --follow site --data at-1
abpir publish 2.store --key list.key --to site >/dev/null
cp -r at-1 at-2
follows 2 --follow site --data at-2
mkdir before
cp -r site list.key before

# at_every_step TRY: calls it with a command that kills its arguments at one system call that changes
# a file, for each such call in turn. TRY fails once its process outlives all calls of one kind.
at_every_step() {
    local call nth killed=0
    for call in write pwrite64 ftruncate fsync linkat rename renameat renameat2 unlink unlinkat mkdir rmdir; do
        for ((nth = 1; ; nth++)); do
            survived=
            "$1" strace --follow-forks --output /dev/null --trace "$call" --inject "$call:signal=KILL:when=$nth"
            [[ -z $survived ]] || break
            killed=$((killed + 1))
        done
    done
    ((killed >= 10)) || fail "$1 was killed at only $killed steps"
    echo "killed at $killed steps"
}

# holds_a_release OPTION...: a follower that starts so serves version 2 or 3, whole.
holds_a_release() {
    "${follower[@]}" "$@" 2>follower.log &
    eventually abpir-client health --servers "$replica" --publisher list.pub
    serves 2 >/dev/null 2>&1 || serves 3 >/dev/null
    stop $!
}

is_tidy() {
    [[ -z $(find "$1" -name '.abpir-*' -o -name '*.part') ]]
}

publishing() {
    local publish=(abpir publish 3.store --key list.key --to site --keep 2)
    rm -rf site data
    cp -r before/* .
    if ("$@" "${publish[@]}") >/dev/null 2>&1; then survived=1; fi
    holds_a_release --follow site --data data
    exits 0 'version 3' "${publish[@]}"
    follows 3 --follow site --data data
    is_tidy site
}
at_every_step publishing 2>&1 | grep -v Killed
ok "a publisher that is killed leaves the old release or the new one, and the next run completes it"

has_ended_or_serves() {
    ! kill -0 "$1" || { serves 3 && [[ ! -e data/held/0-1.release ]] && is_tidy data && sleep 0.1; }
}

following() {
    rm -rf data
    cp -r at-2 data
    "$@" "${follower[@]}" --follow "$source" --data data --log-level off &
    local tracer=$!
    eventually has_ended_or_serves "$tracer"
    if pkill --parent "$tracer" --signal KILL; then survived=1; fi
    wait "$tracer" || :
    holds_a_release --follow nowhere --data data
    follows 3 --follow "$source" --data data
}
rm -rf site
cp -r before/* .
abpir publish 3.store --key list.key --to site >/dev/null
cp -r site without-deltas
rm without-deltas/deltas/*
for source in site without-deltas; do
    at_every_step following 2>&1 | grep -v Killed
done
ok "so does a follower, with a delta and without"

mkdir small
mount -t tmpfs -o size=256k small small
unmount() {
    umount "$scratch/small"
}
at_exit+=(unmount)
cp -r at-2 small/data
cp -r before/site small/site
cp before/list.key small.key
cat /dev/zero >small/filler 2>/dev/null || :
exits 1 'no space|No space' abpir publish 3.store --key small.key --to small/site
cmp small/site/latest before/site/latest
"${follower[@]}" --follow site --data small/data 2>follower.log &
eventually grep -i 'cannot update.*no space' follower.log
serves 2
rm small/filler
eventually serves 3
stop $!
exits 0 'version 3' abpir publish 3.store --key small.key --to small/site
ok "a full disk leaves the old release in place, and the new one follows when there is room"

mkdir nginx
chmod -R a+rX site
cat >nginx/abpir.conf <<CONF
server {
    listen 127.0.0.2:80;
    listen 127.0.0.2:443 ssl;
    ssl_certificate $scratch/certs/server-1.pem;
    ssl_certificate_key $scratch/certs/server-1.key;
    root $scratch;
    location = /bare/latest { return 302 https://one.example?path=none; }
    rewrite ^/moved/(.*) https://one.example/site/\$1 redirect;
}
CONF
start_nginx "$scratch/nginx"
printf '%s\n' 'Port 3128' 'Listen 127.0.0.1' 'LogLevel Connect' 'BasicAuth user secret' >proxy.conf
tinyproxy -d -c proxy.conf >proxy.log &
microsocks -i 127.0.0.1 -p 1080 2>socks.log &
for address in 127.0.0.2:443 127.0.0.1:3128 127.0.0.1:1080; do eventually listens "$address"; done

downloads() {
    rm -rf data
    follows 3 --data data --follow-ca certs/ca.pem --follow "$@"
}
downloads https://one.example/site
downloads http://one.example/moved/
HTTP_PROXY=http://user:secret@127.0.0.1:3128 downloads http://one.example/site
HTTPS_PROXY=http://user:secret@127.0.0.1:3128 downloads https://one.example/site
downloads https://one.example/site --proxy socks5://127.0.0.1:1080
grep -q 'GET http://one.example/site/latest' proxy.log
grep -q 'CONNECT one.example:443' proxy.log
grep -q one.example socks.log
ok "a follower downloads over TLS, after a redirect, and through each kind of proxy"

# refuses PATTERN OPTION...
refuses() {
    rm -rf data
    "${follower[@]}" --data data "${@:2}" 2>follower.log &
    eventually grep "cannot update.*$1" follower.log
    stop $!
    equal "$(grep -c secret follower.log || :)" 0
}
refuses 'HTTP 403' --follow http://one.example/bare --follow-ca certs/ca.pem
refuses follow-ca --follow 'https://one.example/site?secret'
HTTP_PROXY=http://user:secret@127.0.0.1:1 refuses 'the proxy' --follow http://one.example/site
ok "it goes round no proxy that fails, trusts no unknown authority, and logs no secret"
