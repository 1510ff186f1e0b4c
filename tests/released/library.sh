#!/usr/bin/env bash
# The release's example program builds with today's library, and works: library.sh RELEASE.
# crates/client/tests/released_interface.rs covers the rest of the interface.
# shellcheck source=tests/released/lib.sh
source "$(dirname "$0")/lib.sh"

# As an example of today's workspace, it shares its dependencies with the tests.
example=$repo/crates/client/examples/released_fetch.rs
remove_example() {
    rm -f "$example"
}
at_exit+=(remove_example)
cp "$release/source/crates/client/examples/fetch.rs" "$example"
(cd "$repo" && cargo build --locked --workspace --example released_fetch)
ok "the release's example builds with today's library"

write_files
"${bin[today]}/abpir" pack files --out files.store >/dev/null
serve_with released files.store
first=$address
serve_with today files.store
exits 0 ": $((3 << 19)) verified bytes" \
    "${CARGO_TARGET_DIR:-$repo/target}/debug/examples/released_fetch" "$first" "$address"
ok "it fetches a file"
