#!/usr/bin/env bash
# Compiles the commands for macOS, with Zig for their C. To link them takes Apple's SDK.
# shellcheck source=.ci/cross.sh
source "$(dirname "$0")/cross.sh"

need_target aarch64-apple-darwin
pip install --quiet ziglang==0.15.2
mkdir -p "$CARGO_TARGET_DIR"
export CC_aarch64_apple_darwin=$CARGO_TARGET_DIR/zig-cc AR_aarch64_apple_darwin=ar
export ZIG_GLOBAL_CACHE_DIR=$TMPDIR/zig
# Zig has its own name for the target.
cat >"$CC_aarch64_apple_darwin" <<SCRIPT
#!/bin/sh
for word; do
    shift
    case \$word in --target=*) ;; *) set -- "\$@" "\$word" ;; esac
done
exec "$(python -c 'import ziglang; print(*ziglang.__path__)')/zig" cc -target aarch64-macos "\$@"
SCRIPT
chmod +x "$CC_aarch64_apple_darwin"
tools/cargo-for.sh aarch64-apple-darwin check --package abpir
