#!/usr/bin/env bash
# Drives the page and the JavaScript client in Chromium, on the commands and images that the README's
# job left, if it ran.
# shellcheck source=tests/deploy/lib.sh
source "$(dirname "$0")/../tests/deploy/lib.sh"
# shellcheck source=.ci/packages.sh
source "$repo/.ci/packages.sh"

install_packages --no-remove chromium chromium-driver fonts-dejavu-core
cd "$repo"
bash .ci/commands.sh
# shellcheck source=.ci/cross.sh
source .ci/cross.sh
need_target wasm32-unknown-unknown

port=$(free_port)
at_exit+=(compose_down)
crates/web/trial.sh "$port" &
until curl --silent --fail --output /dev/null "http://127.0.0.1:$port"; do
    kill -0 $!
    sleep 1
done
ABPIR_PAGE=$CARGO_TARGET_DIR/page ABPIR_TRIAL=http://127.0.0.1:$port \
    python -B -m pytest --quiet -p no:cacheprovider crates/web/tests
ok "the page, the client and the trial work in Chromium"
