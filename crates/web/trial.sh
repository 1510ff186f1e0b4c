#!/usr/bin/env bash
# trial.sh [PORT]: builds the page, starts the trial's servers for it, and serves it until Ctrl-C.
set -euo pipefail
cd "$(dirname "$0")/../.."
port=${1:-8080} page=${CARGO_TARGET_DIR:-target}/page

crates/web/build.sh "$page"

export ABPIR_ALLOW_ORIGIN=http://127.0.0.1:$port,http://localhost:$port
if docker compose version >/dev/null 2>&1; then
    docker compose up --detach
else
    docker-compose up --detach
fi

echo "Open http://127.0.0.1:$port. Ctrl-C stops the page, and 'docker compose down' the servers."
exec python3 -m http.server --bind 127.0.0.1 --directory "$page" "$port"
