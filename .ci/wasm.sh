#!/usr/bin/env bash
# Builds the page, bounds the size of its module, and checks the types of its JavaScript.
# shellcheck source=.ci/cross.sh
source "$(dirname "$0")/cross.sh"

need_target wasm32-unknown-unknown
install_packages --no-remove node-typescript
page=$TMPDIR/page
crates/web/build.sh "$page"
(($(gzip -9 <"$page/abpir/core_bg.wasm" | wc -c) <= 400000))

cargo fmt --manifest-path crates/web/bind/Cargo.toml --check
cargo clippy --manifest-path crates/web/bind/Cargo.toml --locked

cp -r "$page" "$TMPDIR/typed"
cp crates/web/tests/types.ts "$TMPDIR/typed"
cd "$TMPDIR/typed"
# The generated core.js has declarations of its own.
rm abpir/core.js
tsc --noEmit --strict --allowJs --checkJs --noUnusedLocals --target es2022 --module es2022 \
    --moduleResolution node --typeRoots none ./*.js types.ts abpir/*.js
