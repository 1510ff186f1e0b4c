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

# import IMAGE PACKAGE...: those packages, and what is in $extra.
import() {
    files_of "${@:2}" |
        tar --create --ignore-failed-read --warning=no-failed-read \
            --directory / --no-recursion --files-from - --directory "$extra" --recursion . |
        docker import --change "LABEL abpir.stand-in=$rust_image" \
            --change 'ENV PATH=/usr/local/bin:/usr/sbin:/usr/bin:/opt/rust/bin' - "$1"
}

mkdir "$extra/etc"
echo 'root:x:0:0:root:/root:/bin/sh' >"$extra/etc/passwd"
echo 'root:x:0:' >"$extra/etc/group"
import "$base_image"

sysroot=$(rustc --print sysroot)
mkdir -p "$extra"/{etc/ssl/certs,opt/rust/bin,root/.cargo}
cp /etc/ssl/certs/ca-certificates.crt "$extra/etc/ssl/certs/"
cp "$sysroot"/bin/{cargo,rustc} "$extra/opt/rust/bin/"
cp -a "$sysroot/lib" "$extra/opt/rust/"
ln -s /usr/bin/gcc "$extra/opt/rust/bin/cc"
cargo vendor --locked --quiet "$extra/opt/vendor" >/dev/null
cat >"$extra/root/.cargo/config.toml" <<'TOML'
net.offline = true
source.crates-io.replace-with = "vendored"
source.vendored.directory = "/opt/vendor"
TOML
import "$rust_image" gcc libc6-dev
