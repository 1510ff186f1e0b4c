#!/usr/bin/env bash
# Plants each leak in crates/protocol/tests/leaks, which the simulation's scripts must then find.
set -euo pipefail

planted=
trap '[[ -z $planted ]] || git apply --reverse "$planted"' EXIT

passed=0
for leak in crates/protocol/tests/leaks/*.patch; do
    git apply "$leak"
    planted=$leak
    # The failure must be the simulation's own, and not one of the build.
    said=$(cargo test --workspace --locked --test simulation _script_ 2>&1) || :
    if [[ $(grep -c '^the servers can tell' <<<"$said") != 2 ]]; then
        echo "$said"
        echo "FAILED: the short and the long scripts do not both find $leak" >&2
        exit 1
    fi
    echo "ok: $leak: $(grep -m1 '^the servers can tell' <<<"$said")"
    git apply --reverse "$leak"
    planted=
    passed=$((passed + 1))
done
echo "leaks: $passed passed, 0 failed"
