#!/usr/bin/env bash
# Builds the Python package from a git URL, and tests that wheel outside the checkout.
# shellcheck source=tests/deploy/lib.sh
source "$(dirname "$0")/../tests/deploy/lib.sh"

MATURIN_PEP517_ARGS="--config $repo/.ci/quick.toml" \
    pip wheel --quiet --no-cache-dir --no-deps "git+file://$CHECKOUT#subdirectory=crates/python"
ok "pip builds a wheel from a git URL"

# It sees pytest and mypy in the environment of the checks, and leaves that as it is.
python -m venv --without-pip own
python -c 'import site; print(*site.getsitepackages())' >"$(echo own/lib/*/site-packages)/checks.pth"
own/bin/python -m pip install --quiet --no-index abpir-*-abi3-*.whl
own/bin/python -B -m pytest --quiet -p no:cacheprovider "$repo/crates/python/tests"
ok "its tests pass"

own/bin/python -m mypy.stubtest abpir._native
printf '%s\n' 'import abpir' 'abpir.Client([]).get([1])' >user.py
exits 1 'incompatible type "int"' own/bin/python -m mypy --strict user.py
ok "its types are installed, and those of the native part are true"
