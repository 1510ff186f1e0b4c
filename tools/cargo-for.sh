#!/usr/bin/env bash
# cargo-for.sh TARGET COMMAND OPTION...: runs cargo for another target. If the usual toolchain lacks
# that target, Debian's builds the standard library from its source.
set -euo pipefail
target=$1 command=("$2" --locked --target "$1" "${@:3}")

if [[ -d $(rustc --print target-libdir --target "$target") ]]; then
    exec cargo "${command[@]}"
elif [[ -x /usr/bin/rustc && -d $(/usr/bin/rustc --print sysroot)/lib/rustlib/src/rust/library ]]; then
    export PATH=/usr/bin:$PATH RUSTC_BOOTSTRAP=1
    exec cargo "${command[@]}" -Zbuild-std=std,panic_abort
fi
echo "error: Rust lacks the target $target. Run: rustup target add $target" >&2
echo "Without rustup, install Debian's cargo-web, rustc-web, rust-web-llvm, rust-web-src and lld-22." >&2
exit 1
