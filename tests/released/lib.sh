# shellcheck shell=bash
# Shared by the tests here, which compare today's commands, on the PATH, with those of a release.
# Each takes the full path of a folder that holds the release's source/ and its commands in bin/.
# shellcheck source=tests/deploy/lib.sh
source "$(dirname "${BASH_SOURCE[0]}")/../deploy/lib.sh"

release=${1:?give the folder of a release}
declare -A bin=([released]=$release/bin [today]=$(dirname "$(command -v abpir)"))

for command in abpir abpir-server abpir-client; do
    if cmp --silent "${bin[released]}/$command" "${bin[today]}/$command"; then
        fail "the released $command and today's are one build"
    fi
done

# Files in ./files. Id 1 takes several stripes, id 3 is small and id 4 is empty.
write_files() {
    mkdir -p files/d
    head -c $(((2 << 20) + 3)) /dev/urandom >files/a
    head -c $((2 << 20)) /dev/urandom >files/b
    head -c 10241 /dev/urandom >files/c
    : >files/d/empty
    head -c $((3 << 19)) /dev/urandom >files/é
}

# write_tables COUNT: the same records in table.csv and table.jsonl, with the keys k1 and on.
write_tables() {
    local n
    echo 'id,name,note' >table.csv
    for n in $(seq "$1"); do
        echo "k$n,Zoë $n,\"says \"\"$n\"\", twice\"" >&3
        echo "{\"id\":\"k$n\",\"name\":\"Zoë $n\",\"note\":\"says \\\"$n\\\", twice\"}" >&4
    done 3>>table.csv 4>table.jsonl
}

# serve_with BUILD STORE OPTION...: starts a server of `released` or of `today`, and sets $address
# once it listens.
serve_with() {
    local log
    log=$(mktemp "$scratch/log.XXXXXX")
    "${bin[$1]}/abpir-server" --store "$2" --listen 127.0.0.1:0 --log-format json "${@:3}" 2>"$log" &
    eventually grep '"message":"listening"' "$log"
    address=$(sed -n '/"message":"listening"/s/.*"address":"\([^"]*\)".*/\1/p' "$log")
}
