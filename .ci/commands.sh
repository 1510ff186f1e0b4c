#!/usr/bin/env bash
# Installs the commands and makes the images, unless the README's job has.
set -euo pipefail

[[ -x $CARGO_INSTALL_ROOT/bin/abpir ]] || cargo install --locked --path crates/abpir
docker image inspect "$ABPIR_RUST_IMAGE" >/dev/null 2>&1 ||
    tests/deploy/stand-ins.sh "$ABPIR_RUST_IMAGE" "$ABPIR_BASE_IMAGE"
