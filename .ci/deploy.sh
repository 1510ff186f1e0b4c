#!/usr/bin/env bash
# The tests in tests/deploy, on the commands and images that the README's job left, if it ran.
set -euo pipefail

bash .ci/commands.sh

status=0
for test in manifests examples nginx front-ends proxies following guide trial trial-following replica operations; do
    timeout --foreground 20m "tests/deploy/$test.sh" || status=1
done
exit "$status"
