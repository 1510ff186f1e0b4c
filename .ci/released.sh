#!/usr/bin/env bash
# Checks that today's code works with each release in released-commits.txt, built from git history.
set -euo pipefail

# build COMMIT FOLDER: leaves its source in FOLDER/source and its commands in FOLDER/bin.
build() {
    rm -rf "$2"
    mkdir -p "$2/source"
    git -C "$CHECKOUT" archive "$1" | tar --extract --touch --directory "$2/source"
    # Both builds use one target folder, to share the dependencies. There cargo would take the
    # release's crates for today's, which have the same names and places. But it keeps a workspace's
    # crates apart by the path of their compiler's wrapper, so each release gets one of its own.
    printf '#!/bin/sh\nexec "$@"\n' >"$2/wrapper"
    chmod +x "$2/wrapper"
    RUSTC_WORKSPACE_WRAPPER=$2/wrapper \
        cargo build --release --locked --manifest-path "$2/source/Cargo.toml"
    # The folder gets its name last, so that a build that was cut short is done again.
    mkdir "$2/unfinished"
    mv "$CARGO_TARGET_DIR"/release/abpir{,-server,-client} "$2/unfinished"
    mv "$2/unfinished" "$2/bin"
}

status=0
mapfile -t commits <.ci/released-commits.txt
for commit in "${commits[@]}"; do
    if ! git -C "$CHECKOUT" cat-file -e "$commit^{commit}" 2>/dev/null; then
        echo "SKIPPED: this clone lacks the released commit $commit; git fetch --unshallow gets it"
        continue
    fi
    release=$CARGO_TARGET_DIR/released/$commit
    [[ -d $release/bin ]] || build "$commit" "$release"
    [[ -x $CARGO_INSTALL_ROOT/bin/abpir ]] || cargo install --locked --path crates/abpir

    echo "--- against $commit"
    for test in stores wire library; do
        timeout --foreground 20m "tests/released/$test.sh" "$release" || status=1
    done
done
exit "$status"
