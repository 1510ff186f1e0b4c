#!/usr/bin/env bash
# Builds the client's core for the browser, with warnings denied: wasm.sh [PACKAGE].
# shellcheck source=.ci/cross.sh
source "$(dirname "$0")/cross.sh"

cargo_for wasm32-unknown-unknown build --package "${1:-abpir-protocol}"
