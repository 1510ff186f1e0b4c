#!/usr/bin/env bash
# Makes the two base images of deploy/Dockerfile from this Debian host's own files, for machines that
# cannot pull any: stand-ins.sh RUST_IMAGE BASE_IMAGE. They and all images built on them carry the
# label abpir.stand-in=RUST_IMAGE.
set -euo pipefail
cd "$(dirname "$0")/../.."
rust_image=$1 base_image=$2
extra=$(mktemp -d)
trap 'rm -rf "$extra"' EXIT
chmod 755 "$extra"

# The files of Debian's essential packages, of those given, and of all that they depend on.
files_of() {
    local essential
    mapfile -t essential < <(dpkg-query -Wf '${Essential} ${Package}\n' | sed -n 's/^yes //p')
    apt-cache depends --recurse --important --installed "${essential[@]}" "$@" | grep '^[a-z]' |
        grep -Fx -f <(dpkg-query -Wf '${db:Status-Status} ${Package}\n' | sed -n 's/^installed //p') |
        xargs dpkg-query --listfiles |
        sed -En 's#^/(bin|sbin|lib|lib64)/#/usr&#; \#^/usr/share/(doc|info|locale|man)/#d; s#^/usr/#usr/#p' |
        sort -u
    printf '%s\n' bin sbin lib lib64 tmp
}

borrowed=()
variables=PATH=/usr/local/bin:/usr/sbin:/usr/bin:/opt/rust/bin

# import IMAGE PACKAGE...: those packages, the paths in $borrowed, and what is in $extra.
import() {
    files_of "${@:2}" |
        tar --create --ignore-failed-read --warning=no-failed-read --directory / \
            --no-recursion --files-from - --recursion "${borrowed[@]}" --directory "$extra" . |
        docker import --change "LABEL abpir.stand-in=$rust_image" --change "ENV $variables" - "$1"
}

mkdir "$extra/etc"
echo 'root:x:0:0:root:/root:/bin/sh' >"$extra/etc/passwd"
echo 'root:x:0:' >"$extra/etc/group"
import "$base_image"

sysroot=$(rustc --print sysroot)
mkdir -p "$extra"/{etc/ssl/certs,opt/rust/bin}
cp /etc/ssl/certs/ca-certificates.crt "$extra/etc/ssl/certs/"
cp "$sysroot"/bin/{cargo,rustc} "$extra/opt/rust/bin/"
cp -a "$sysroot/lib" "$extra/opt/rust/"
ln -s /usr/bin/gcc "$extra/opt/rust/bin/cc"

# The image has this host's crates and what it has built of them, each at the same path. A build in it
# then needs no network, and compiles only what differs.
cargo build --release --locked
cargo_home=${CARGO_HOME:-$HOME/.cargo} target=$(realpath "${CARGO_TARGET_DIR:-target}")
borrowed=("${cargo_home#/}/registry" "${target#/}/release")
for config in "$cargo_home"/config{,.toml}; do
    [[ ! -e $config ]] || borrowed+=("${config#/}")
done
variables+=" CARGO_HOME=$cargo_home CARGO_TARGET_DIR=$target CARGO_NET_OFFLINE=true"
import "$rust_image" gcc libc6-dev
