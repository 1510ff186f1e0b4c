#!/usr/bin/env bash
# setup.sh DIR: installs the tools, with those of Python in DIR/venv, and copies the checkout to
# DIR/tree.
set -euo pipefail

missing=()
for package in ca-certificates curl gcc iproute2 libc6-dev microsocks nginx openssl procps prometheus \
    qemu-user rsync shellcheck strace systemd tinyproxy-bin; do
    [[ $(dpkg-query -Wf '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] ||
        missing+=("$package")
done
docker compose version >/dev/null 2>&1 || command -v docker-compose >/dev/null ||
    missing+=(docker-compose)
if ((${#missing[@]})); then
    apt-get update -qq
    DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends "${missing[@]}"
fi

python3 -m venv "$1/venv"
"$1/venv/bin/pip" install --quiet -r .ci/requirements.txt

# Comparing contents keeps the times of unchanged files, so cargo does not build them again.
mkdir "$TMPDIR/tree"
git ls-files -z --cached --others --exclude-standard |
    rsync -lp --from0 --files-from - --ignore-missing-args . "$TMPDIR/tree"
rsync -rlp --checksum --delete "$TMPDIR/tree/" "$1/tree"
