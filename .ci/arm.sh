#!/usr/bin/env bash
# The kernel's tests on an emulated 64-bit ARM.
# shellcheck source=.ci/cross.sh
source "$(dirname "$0")/cross.sh"

install_packages --no-remove gcc-aarch64-linux-gnu libc6-dev-arm64-cross
export CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER=aarch64-linux-gnu-gcc
export CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_RUNNER='qemu-aarch64 -L /usr/aarch64-linux-gnu'
need_target aarch64-unknown-linux-gnu
tools/cargo-for.sh aarch64-unknown-linux-gnu test --package abpir-kernel --lib
