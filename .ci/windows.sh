#!/usr/bin/env bash
# Builds the commands for Windows, and runs them under Wine beside those for Linux.
# shellcheck source=.ci/cross.sh
source "$(dirname "$0")/cross.sh"

need_target x86_64-pc-windows-gnu
install_packages --no-remove gcc-mingw-w64-x86-64-win32 wine wine64
tools/cargo-for.sh x86_64-pc-windows-gnu build --package abpir
command -v abpir >/dev/null || cargo install --locked --path crates/abpir
tests/deploy/wine.sh "$CARGO_TARGET_DIR/x86_64-pc-windows-gnu/debug"
