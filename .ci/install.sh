#!/usr/bin/env bash
# Installs from git and from the packaged crates, and runs the demo outside the checkout.
# shellcheck source=tests/deploy/lib.sh
source "$(dirname "$0")/../tests/deploy/lib.sh"

# works FOLDER: it holds the three commands, and nothing else is needed to run them.
works() {
    for command in abpir abpir-server abpir-client; do "$1/$command" --version; done
    PATH=$1 "$1/abpir" demo
}

quick=(--config "$repo/.ci/quick.toml")

# Cargo never looks whether files in its own home have changed, so it would take the crates of another
# commit for these. It does keep them apart by the path of their compiler's wrapper.
wrapper=$CARGO_TARGET_DIR/wrapper-$(git -C "$CHECKOUT" rev-parse HEAD)
install -D -m 755 <(printf '#!/bin/sh\nexec "$@"\n') "$wrapper"
RUSTC_WORKSPACE_WRAPPER=$wrapper \
    cargo install "${quick[@]}" --locked --git "file://$CHECKOUT" --root from-git abpir
works "$scratch/from-git/bin"
ok "cargo install --git"

# They are built below, where they can share their dependencies with the other jobs.
(cd "$repo" && cargo package --workspace --exclude abpir-python --exclude abpir-web --locked --no-verify \
    --target-dir "$scratch/target")
ok "cargo package"

# In the workspace, other crates could turn on features that one forgets to ask for.
for crate in target/package/*.crate; do
    (cd "$repo" && cargo check --locked --package "$(basename "${crate%-*}")")
done
ok "each crate builds with its own dependencies alone"

patches=()
for crate in target/package/*.crate; do
    name=$(basename "${crate%-*}")
    mkdir "$name"
    tar --extract --touch --strip-components 1 --file "$crate" --directory "$name"
    [[ $name == abpir ]] || patches+=(--config "patch.crates-io.$name.path='$scratch/$name'")
done
# The workspace's release profile, which packages lack, so that the dependencies stay built.
CARGO_PROFILE_RELEASE_STRIP=debuginfo \
    cargo build "${quick[@]}" --release --offline --manifest-path abpir/Cargo.toml "${patches[@]}"
mkdir from-crates
mv "$CARGO_TARGET_DIR"/release/abpir{,-server,-client} from-crates
works "$scratch/from-crates"
ok "the packaged crates build on their own"
