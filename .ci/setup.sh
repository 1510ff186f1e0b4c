#!/usr/bin/env bash
# setup.sh DIR: installs the tools, with those of Python in DIR/venv, and copies the checkout to
# DIR/tree and DIR/cross-tree.
set -euo pipefail
# shellcheck source=.ci/packages.sh
source "$(dirname "${BASH_SOURCE[0]}")/packages.sh"

packages=(ca-certificates curl gcc iproute2 libc6-dev microsocks nginx openssl procps prometheus
    qemu-user rsync shellcheck strace systemd tinyproxy-bin)
docker compose version >/dev/null 2>&1 || command -v docker-compose >/dev/null ||
    packages+=(docker-compose)
install_packages "${packages[@]}"

python3 -m venv "$1/venv"
"$1/venv/bin/pip" install --quiet -r .ci/requirements.txt

# Comparing contents keeps the times of unchanged files, so cargo does not build them again.
mkdir "$TMPDIR/tree"
git ls-files -z --cached --others --exclude-standard |
    rsync -lp --from0 --files-from - --ignore-missing-args . "$TMPDIR/tree"
for tree in tree cross-tree; do
    rsync -rlp --checksum --delete "$TMPDIR/tree/" "$1/$tree"
done
