#!/usr/bin/env bash
# build.sh [FOLDER]: builds the page into FOLDER, by default target/page, and the JavaScript package
# into FOLDER/abpir. A settings.json that is there stays.
set -euo pipefail
web=$(cd "$(dirname "$0")" && pwd)
repo=$(cd "$web/../.." && pwd)
export CARGO_TARGET_DIR=${CARGO_TARGET_DIR:-$repo/target}
out=${1:-$CARGO_TARGET_DIR/page}

RUSTFLAGS="${RUSTFLAGS:-} -C target-feature=+simd128" "$repo/tools/cargo-for.sh" \
    wasm32-unknown-unknown build --manifest-path "$web/Cargo.toml" --profile web
cargo run --quiet --locked --manifest-path "$web/bind/Cargo.toml" -- \
    "$CARGO_TARGET_DIR/wasm32-unknown-unknown/web/abpir_web.wasm" "$out/abpir"

cp "$web"/js/* "$out/abpir/"
cp "$web"/page/*.{css,html,js} "$out/"
[[ -e $out/settings.json ]] || cp "$web/page/settings.json" "$out/"
echo "built $out; the module is $(gzip -9 <"$out/abpir/core_bg.wasm" | wc -c | tr -d ' ') bytes gzipped"
