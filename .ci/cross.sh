# shellcheck shell=bash
# Shared by the jobs that build for another target.
set -euo pipefail

export RUSTFLAGS='-D warnings' CARGO_PROFILE_DEV_OPT_LEVEL=0
export CARGO_TARGET_DIR=${CARGO_TARGET_DIR:-target}/cross

install_packages() {
    local package missing=()
    for package; do
        [[ $(dpkg-query -Wf '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] ||
            missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    apt-get update -qq
    DEBIAN_FRONTEND=noninteractive \
        apt-get install -qq --no-install-recommends --no-remove "${missing[@]}"
}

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
    install_packages cargo-web rustc-web rust-web-src
    RUSTC=/usr/bin/rustc RUSTC_BOOTSTRAP=1 /usr/bin/cargo "${command[@]}" -Zbuild-std=std,panic_abort
}
