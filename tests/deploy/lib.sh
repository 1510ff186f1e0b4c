# shellcheck shell=bash
# Shared by the tests here. They need abpir, abpir-server and abpir-client on the PATH, and each
# starts in a folder of its own that is removed at the end, like all that it started.
set -Eeuo pipefail

# shellcheck disable=SC2034 # for the tests
repo=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
scratch=$(mktemp -d)
chmod 755 "$scratch"
cd "$scratch"
export XDG_CACHE_HOME=$scratch/cache XDG_CONFIG_HOME=$scratch/config
export COMPOSE_PROJECT_NAME=abpir-test-$$
unset ABPIR_SERVERS ABPIR_CONFIG ABPIR_DATA COMPOSE_FILE COMPOSE_PROFILES

passed=0
at_exit=()

finish() {
    local status=$? step pid
    trap - ERR
    set +e
    for pid in $(jobs -p); do
        kill "$pid" && kill -CONT "$pid"
    done 2>/dev/null
    wait
    for step in "${at_exit[@]}"; do "$step"; done
    rm -rf "$scratch"
    echo "$(basename "$0" .sh): $passed passed, $((status != 0)) failed"
    exit "$status"
}
trap finish EXIT
trap 'echo "FAILED at ${BASH_SOURCE[0]}:$LINENO: $BASH_COMMAND" >&2' ERR

ok() {
    passed=$((passed + 1))
    echo "ok: $*"
}

fail() {
    echo "FAILED: $*" >&2
    exit 1
}

equal() {
    [[ $1 == "$2" ]] || fail "got '$1', expected '$2'"
}

# exits STATUS PATTERN COMMAND...: its status and its output match these regular expressions.
exits() {
    local status=0
    "${@:3}" >"$scratch/said" 2>&1 || status=$?
    if [[ ! $status =~ ^($1)$ ]] || ! grep -qE -- "$2" "$scratch/said"; then
        fail "expected status $1 and /$2/ from ${*:3}; got $status and: $(<"$scratch/said")"
    fi
}

# eventually COMMAND...: it succeeds within a minute.
eventually() {
    local deadline=$((SECONDS + 60))
    until "$@" >"$scratch/tried" 2>&1; do
        ((SECONDS < deadline)) || fail "never succeeded: $*: $(<"$scratch/tried")"
        sleep 0.02
    done
}

# holds FOLDER SOURCE NAME...: the folder holds just these files, as they are in the source.
holds() {
    local name
    equal "$(find "$1" -type f -printf '%P\n' | sort)" "$(printf '%s\n' "${@:3}" | sort)"
    for name in "${@:3}"; do cmp "$1/$name" "$2/$name"; done
}

# The demo's files in ./demo, and the names of ids 3 and 7 in $three_and_seven.
demo_files() {
    abpir demo --files-only --dir demo >/dev/null
    local names=(demo/*)
    three_and_seven=("${names[2]#demo/}" "${names[6]#demo/}")
}

# fetches_demo OPTION...
fetches_demo() {
    local out
    out=$(mktemp -d "$scratch/out.XXXXXX")
    abpir-client fetch --ids 3,7 --out "$out" "$@" && holds "$out" "$scratch/demo" "${three_and_seven[@]}"
}

free_port() {
    python3 -c 'import socket; print(socket.create_server(("127.0.0.1", 0)).getsockname()[1])'
}

# serve STORE OPTION...: starts a server, and sets $address once it answers.
serve() {
    address=127.0.0.1:$(free_port)
    abpir-server --store "$1" --listen "$address" --log-level warn "${@:2}" &
    eventually abpir-client health --servers "$address"
}

# metric NAME: its value in the metrics on stdin.
metric() {
    awk -v name="abpir_$1" '$1 == name { print $2 }'
}

if ! command docker compose version >/dev/null 2>&1; then
    docker() {
        if [[ $1 == compose ]]; then docker-compose "${@:2}"; else command docker "$@"; fi
    }
fi

compose_down() {
    docker compose --profile n7 down --volumes --remove-orphans --timeout 1
}

# The container of a service, running or not.
container() {
    docker ps --all --quiet --filter "label=com.docker.compose.project=$COMPOSE_PROJECT_NAME" \
        --filter "label=com.docker.compose.service=$1"
}

inspect() {
    docker inspect --format "{{$2}}" "$(container "$1")"
}

healthy() {
    [[ $(inspect "$1" .State.Health.Status) == healthy ]]
}

# commands PAGE only|except HEADINGS: the sh blocks of a page of docs/, under the headings that match
# the pattern or under all the others. It fails if there are none.
commands() {
    awk -v mode="$2" -v pattern="^#+ ($3)$" '
        /^```/ { inside = !inside; is_shell = ($0 == "```sh"); next }
        !inside && /^#/ { chosen = (($0 ~ pattern) == (mode == "only")) }
        inside && is_shell && chosen' "$repo/docs/$1" | grep .
}

# start_nginx FOLDER: runs it on FOLDER/abpir.conf.
start_nginx() {
    cat >"$1/nginx.conf" <<CONF
daemon off;
pid nginx.pid;
events {}
http {
    access_log off;
    $(printf '%s_temp_path temp; ' client_body fastcgi proxy scgi uwsgi)
    include abpir.conf;
}
CONF
    nginx -p "$1" -c nginx.conf -e stderr &
}
