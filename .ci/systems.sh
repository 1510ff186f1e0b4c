#!/usr/bin/env bash
# Checks that the Rust of the library and the commands compiles for Windows and macOS, with warnings
# denied. The C of their dependencies takes far longer, and is left to windows.sh and macos.sh.
# shellcheck source=.ci/cross.sh
source "$(dirname "$0")/cross.sh"

# A compiler that makes an empty object of anything. One that knew -? would be taken for Microsoft's.
mkdir -p "$CARGO_TARGET_DIR"
export TARGET_CC=$CARGO_TARGET_DIR/no-cc TARGET_AR=ar
cat >"$TARGET_CC" <<'SCRIPT'
#!/bin/sh
[ "$1" != '-?' ] || exit 1
while [ $# -gt 1 ]; do
    [ "$1" != -o ] || : >"$2"
    shift
done
SCRIPT
chmod +x "$TARGET_CC"

# The standard library for Windows links to the system through dlltool.
install_packages binutils-mingw-w64-x86-64

for target in x86_64-pc-windows-gnu aarch64-apple-darwin; do
    need_target "$target"
    tools/cargo-for.sh "$target" check --package abpir
done
