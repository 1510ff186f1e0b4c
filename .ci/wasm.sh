#!/usr/bin/env bash
# Builds the client's core for the browser, with warnings denied: wasm.sh [PACKAGE].
set -euo pipefail

target=wasm32-unknown-unknown
build=(build --locked --package "${1:-abpir-protocol}" --target "$target")
export RUSTFLAGS='-D warnings' CARGO_PROFILE_DEV_OPT_LEVEL=0 CARGO_TARGET_DIR=${CARGO_TARGET_DIR:-target}/wasm

if rustup target list --installed 2>/dev/null | grep -x "$target" >/dev/null; then
    exec cargo "${build[@]}"
fi

# Without that target, Debian's toolchain builds the standard library from its source.
missing=()
for package in cargo-web rustc-web rust-web-src; do
    [[ $(dpkg-query -Wf '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] ||
        missing+=("$package")
done
if ((${#missing[@]})); then
    # It goes into /usr/bin, where it must not hide the toolchain of the other jobs.
    if ! PATH=${PATH%%/usr/bin*} command -v cargo >/dev/null; then
        echo "put cargo before /usr/bin on the PATH, or run: rustup target add $target" >&2
        exit 1
    fi
    apt-get update -qq
    DEBIAN_FRONTEND=noninteractive \
        apt-get install -qq --no-install-recommends --no-remove "${missing[@]}"
fi
RUSTC=/usr/bin/rustc RUSTC_BOOTSTRAP=1 /usr/bin/cargo "${build[@]}" -Zbuild-std=std,panic_abort
