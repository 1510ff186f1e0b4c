#!/usr/bin/env bash
# Runs the README's sh blocks as written, in order and in one shell. They include the Rust tests.
# shellcheck source=tests/deploy/lib.sh
source "$(dirname "$0")/../tests/deploy/lib.sh"

"$repo/tests/deploy/stand-ins.sh" "$ABPIR_RUST_IMAGE" "$ABPIR_BASE_IMAGE"
awk '/^```/ { on = ($0 == "```sh"); next } on' "$repo/README.md" >readme.sh
grep -qx 'cargo test --workspace' readme.sh
# Moved away, so that a README that no longer draws it fails too.
mv "$repo/docs/rates.svg" .

cd "$repo"
at_exit+=(compose_down)
set -v
# shellcheck source=/dev/null
source "$scratch/readme.sh"
set +v
ok "the README's commands run"

cd "$scratch"
demo_files
cd "$repo"
for name in "${three_and_seven[@]}"; do cmp "$name" "$scratch/demo/$name"; done
holds fetched docs schemes.md
ok "they fetch the right files"

cmp docs/rates.svg "$scratch/rates.svg"
ok "docs/rates.svg is what they draw"
