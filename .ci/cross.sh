# shellcheck shell=bash
# Shared by the jobs that build for another target.
set -euo pipefail
# shellcheck source=.ci/packages.sh
source "$(dirname "${BASH_SOURCE[0]}")/packages.sh"

export RUSTFLAGS='-D warnings' CARGO_PROFILE_DEV_OPT_LEVEL=0
export CARGO_TARGET_DIR=${CARGO_TARGET_DIR:-$PWD/target}/cross

# need_target TARGET: makes sure that tools/cargo-for.sh can build for it.
need_target() {
    [[ ! -d $(rustc --print target-libdir --target "$1") ]] || return 0
    # Debian's toolchain goes into /usr/bin, where it must not hide that of the other jobs.
    if [[ ! -e /usr/bin/cargo ]] && ! PATH=${PATH%%/usr/bin*} command -v cargo >/dev/null; then
        echo "put cargo before /usr/bin on the PATH, or run: rustup target add $1" >&2
        exit 1
    fi
    install_packages --no-remove cargo-web lld-22 rustc-web rust-web-llvm rust-web-src
}
