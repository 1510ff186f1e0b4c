#!/usr/bin/env bash
# Lints the Rust and its documentation.
set -euxo pipefail

for manifest in Cargo.toml fuzz/Cargo.toml; do
    cargo fmt --manifest-path "$manifest" --all --check
    cargo clippy --manifest-path "$manifest" --workspace --all-targets --locked -- -D warnings
done
RUSTDOCFLAGS='-D warnings' cargo doc --workspace --no-deps --locked
