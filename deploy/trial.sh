#!/bin/sh
# What the services of the trial's docker-compose.yml run. The image has it as abpir-trial.
set -eu

store=/store/files.store

fail() {
    echo "error: $*" >&2
    exit 2
}

# The published addresses: three, or as many as a profile such as n5 asks for.
addresses() {
    count=$(echo "$PROFILES" | grep -o -w 'n[4-7]' | sort | tail -n 1 | tr -d n)
    seq -s , -f '127.0.0.1:%.0f' 50051 $((50050 + ${count:-3}))
}

# retry SECONDS COMMAND...: quiet but for the last try.
retry() {
    deadline=$(($(date +%s) + $1))
    shift
    while [ "$(date +%s)" -lt "$deadline" ]; do
        "$@" >/dev/null 2>&1 && return
        sleep 0.2
    done
    "$@" >/dev/null
}

pack() {
    folder=/source
    [ -n "$DATA" ] || folder=/checkout/data
    if [ -L "$folder" ] && [ ! -e "$folder" ]; then
        fail "./data links to a folder that the container cannot see; set ABPIR_DATA to that folder"
    fi
    if [ ! -e "$folder" ] || [ -z "$(find "$folder/" -type f -print -quit)" ]; then
        [ -z "$DATA" ] || fail "ABPIR_DATA is $DATA, which holds no files"
        folder=/tmp/demo
        abpir demo --files-only --dir "$folder"
    fi
    abpir pack "$folder/" --out "$store" >/tmp/report
    cat /tmp/report
    grep -o -w -E '[0-9a-f]{64}' /tmp/report >/store/digest
}

# Compose leaves a running server alone when it packs again, so the server follows the file itself.
serve() {
    loaded=$(stat -c '%i %y' "$store")
    while sleep 1; do
        packed=$(stat -c '%i %y' "$store")
        [ "$packed" = "$loaded" ] || kill -HUP $$
        loaded=$packed
    done &
    exec abpir-server --store "$store"
}

await_servers() {
    retry 30 abpir-client health --servers "$(addresses)"
}

check() {
    await_servers
    retry 600 abpir-client list --servers "$(addresses)" --no-cache --digest "$(cat /store/digest)"
    echo "serving on $(addresses)"
}

# check_out FOLDER: fails unless what is written there outlasts the container.
check_out() {
    [ "$1" != - ] || return 0
    existing=$(realpath --canonicalize-missing -- "$1")
    while [ ! -e "$existing" ]; do existing=$(dirname "$existing"); done
    case $(findmnt --noheadings --output TARGET --target "$existing" | tail -n 1) in
    / | /tmp | /dev | /dev/*)
        fail "--out leads out of the checkout, so the files would vanish with the container;" \
            "give a folder inside it, such as --out fetched"
        ;;
    esac
}

# Runs as the owner of the working folder, who then owns what is fetched. Only the owner may be able to
# see where a link in it leads.
client() {
    exec setpriv --reuid "$(stat -c %u /work)" --regid "$(stat -c %g /work)" --clear-groups \
        "$0" client_as_owner "$@"
}

client_as_owner() {
    previous=
    for argument; do
        case $previous in --) break ;; --out | -o) check_out "$argument" ;; esac
        case $argument in
        --out=* | -o=*) check_out "${argument#*=}" ;;
        -o?*) check_out "${argument#-o}" ;;
        esac
        previous=$argument
    done
    export ABPIR_SERVERS="${ABPIR_SERVERS:-$(addresses)}"
    exec abpir-client "$@"
}

case ${1-} in
pack | serve | await_servers | check | client | client_as_owner) "$@" ;;
*) fail "usage: abpir-trial pack|serve|check|client" ;;
esac
