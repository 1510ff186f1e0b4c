#!/usr/bin/env bash
# Lints the shell and the Python.
set -euxo pipefail

find . -type f \( -name '*.sh' -o -path ./.ci/run \) -exec shellcheck --external-sources {} +

ruff check --no-cache .
ruff format --no-cache --check --exclude '*.md' .

stubs=$(mktemp -d)
python -m grpc_tools.protoc -I proto abpir/v1/abpir.proto --mypy_out "$stubs" --mypy_grpc_out "$stubs"
touch "$stubs"/abpir/{,v1/}__init__.pyi
MYPYPATH=$stubs find . -path ./crates -prune -o -name '*.py' \
    -exec mypy --strict --cache-dir /dev/null {} +
mypy --strict --cache-dir /dev/null --python-version 3.10 crates/python/python
