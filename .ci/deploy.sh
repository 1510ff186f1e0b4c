#!/usr/bin/env bash
# The tests in tests/deploy, on the commands and images that the README's job left, if it ran.
set -euo pipefail

bash .ci/commands.sh
# Debian's kubectl is too old for the manifests of the shards.
micromamba create --quiet --yes --prefix "$TMPDIR/kubectl" --channel conda-forge kubernetes-client=1.34 >/dev/null
mkdir "$TMPDIR/kubectl-only"
ln -s "$TMPDIR/kubectl/bin/kubectl" "$TMPDIR/kubectl-only"
PATH=$TMPDIR/kubectl-only:$PATH

status=0
for test in manifests examples nginx front-ends proxies following guide trial trial-following replica operations shards; do
    timeout --foreground 20m "tests/deploy/$test.sh" || status=1
done
exit "$status"
