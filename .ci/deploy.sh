#!/usr/bin/env bash
# The tests in tests/deploy, on the commands and images that the README's job left, if it ran.
set -euo pipefail

[[ -x $CARGO_INSTALL_ROOT/bin/abpir ]] || cargo install --locked --path crates/abpir
docker image inspect "$ABPIR_RUST_IMAGE" >/dev/null 2>&1 ||
    tests/deploy/stand-ins.sh "$ABPIR_RUST_IMAGE" "$ABPIR_BASE_IMAGE"

status=0
for test in manifests examples nginx front-ends proxies guide trial replica operations; do
    timeout --foreground 20m "tests/deploy/$test.sh" || status=1
done
exit "$status"
