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

# Files that look a little like the lists and feeds which only today's build reads.
printf '# of items,id\n1,a\n2,#ff0000\n' >hash.csv
printf 'Staff\n\nid;name\r\n7;Zo\xeb\r\n8;"Mu\xf1oz\r\nPe\xf1a"\r\n' >western.csv
printf 'id\n#ff0000\n!important\na # b\n' >column.csv
printf '{"id":"a","children":[{"id":"b"}]}\n' >one.jsonl
printf '{"a.b": 1, "a": {"b": 2}}\n{"a.b": 3}\n' >dotted.jsonl
for table in hash.csv western.csv column.csv one.jsonl; do packs_alike --records "$table" --key id; done
packs_alike --records dotted.jsonl --key a.b
