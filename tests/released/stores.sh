#!/usr/bin/env bash
# A release's stores verify today, and the same input packs to the same bytes: stores.sh RELEASE.
# shellcheck source=tests/released/lib.sh
source "$(dirname "$0")/lib.sh"

digest() {
    grep '^digest '
}

# packs_alike OPTION...
packs_alike() {
    local packed verified
    packed=$("${bin[released]}/abpir" pack "$@" --out released.store | digest)
    verified=$("${bin[today]}/abpir" verify released.store | digest)
    equal "$verified" "$packed"
    ok "the release's store verifies today: pack $*"

    "${bin[today]}/abpir" pack "$@" --out today.store >/dev/null
    cmp released.store today.store
    ok "both pack the same bytes: pack $*"
}

write_files
write_tables 5000
packs_alike files
packs_alike files --message-size 64KiB
packs_alike --records table.csv --key id
packs_alike --records table.jsonl --key id
