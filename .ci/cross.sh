# shellcheck shell=bash
# Shared by the jobs that build for another target.
set -euo pipefail
# shellcheck source=.ci/packages.sh
source "$(dirname "${BASH_SOURCE[0]}")/packages.sh"

export RUSTFLAGS='-D warnings' CARGO_PROFILE_DEV_OPT_LEVEL=0
export CARGO_TARGET_DIR=${CARGO_TARGET_DIR:-target}/cross

# cargo_for TARGET COMMAND OPTION...
cargo_for() {
    local command=("$2" --locked --target "$1" "${@:3}")
    if rustup target list --installed 2>/dev/null | grep -x "$1" >/dev/null; then
        cargo "${command[@]}"
        return
    fi

    # Without that target, Debian's toolchain builds the standard library from its source. It goes
    # into /usr/bin, where it must not hide the toolchain of the other jobs.
    if [[ ! -e /usr/bin/cargo ]] && ! PATH=${PATH%%/usr/bin*} command -v cargo >/dev/null; then
        echo "put cargo before /usr/bin on the PATH, or run: rustup target add $1" >&2
        exit 1
    fi
    install_packages --no-remove cargo-web rustc-web rust-web-src
    RUSTC=/usr/bin/rustc RUSTC_BOOTSTRAP=1 /usr/bin/cargo "${command[@]}" -Zbuild-std=std,panic_abort
}
