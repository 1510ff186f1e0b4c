#!/usr/bin/env bash
# The slow Rust tests. The others run with the README.
set -euxo pipefail

cargo test --workspace --locked -- --ignored
