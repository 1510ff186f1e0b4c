#!/usr/bin/env bash
# The commands of docs/operations.md as they are written, on a machine with systemd: a container with
# no network, which borrows this host's /usr. replica.sh runs those for Compose. It needs root.
# shellcheck source=tests/deploy/lib.sh
source "$(dirname "$0")/lib.sh"

commands operations.md only Installing >installing.sh
mkdir home
(cd "$repo" && RUSTUP_HOME=${RUSTUP_HOME:-~/.rustup} HOME=$scratch/home bash -e "$scratch/installing.sh")
[[ -s home/.local/share/man/man1/abpir-server.1 ]]
exits 0 abpir bash -c 'source home/.bashrc && complete -p abpir'
ok "Installing"

# What the page tells the reader to have. The first certificate's authority will not be trusted.
mkdir -p machine/{bin,work/renewed,units}
cp "$(dirname "$(command -v abpir)")"/abpir{,-server,-client} machine/bin
cp -r "$repo/deploy" machine/work
for folder in work work/renewed; do
    abpir certs --out "machine/$folder/certs" --servers 1 --hosts pir.example.org >/dev/null
    cp "machine/$folder/certs/server-1.pem" "machine/$folder/cert.pem"
    cp "machine/$folder/certs/server-1.key" "machine/$folder/key.pem"
done
cat machine/work/{,renewed/}certs/ca.pem >machine/work/roots.pem
echo old.example >old && abpir pack --records old --out machine/work/current.store >/dev/null
echo new.example >new && abpir pack --records new --out machine/work/new.store >new.txt
# So that nothing starts but the journal and what the page starts.
printf '[Unit]\n' | tee machine/units/sysinit.target >machine/units/basic.target

machine=$COMPOSE_PROJECT_NAME-machine
remove_machine() {
    docker rm --force "$machine" >/dev/null
}
at_exit+=(remove_machine)
docker run --detach --name "$machine" --network none --add-host pir.example.org:127.0.0.1 \
    --cap-add SYS_ADMIN --security-opt apparmor=unconfined --cgroupns private --env container=docker \
    --env SSL_CERT_FILE=/work/roots.pem --tmpfs /run --workdir /work \
    --volume /usr:/usr:ro --volume "$scratch/machine/bin:/usr/local/bin:ro" \
    --volume "$scratch/machine/work:/work" --volume "$scratch/machine/units:/etc/systemd/system" \
    "$ABPIR_BASE_IMAGE" sh -c '
        for groups in /sys/fs/cgroup /sys/fs/cgroup/systemd; do mount -o remount,bind,rw $groups; done
        mkdir -p /var/tmp
        exec /lib/systemd/systemd --unit systemd-journald.service' >/dev/null
there() {
    docker exec "$machine" "$@"
}
eventually there systemctl is-active systemd-journald

commands operations.md except 'Installing|.* Compose' >machine/work/page.sh
there bash -ex page.sh || fail "$(there journalctl --no-pager --lines 30)"
ok "the other commands run"

new_digest=$(sed -n 's/^digest //p' new.txt)
eventually there abpir-client health --servers pir.example.org:443 --digest "$new_digest" \
    --ca renewed/certs/ca.pem
equal "$(there systemctl show abpir-server --property NRestarts --value)" 0
[[ $(there ps -o uid= -C abpir-server) -ne 0 ]]
ok "the unit serves the new store with the renewed certificate, with no restart and not as root"

cp "$repo/deploy/follow/abpir-server.conf" follow.conf
sed 's#https://lists.*#/srv/abpir/site#' follow.conf >machine/work/deploy/follow/abpir-server.conf
there abpir keygen --out publisher >/dev/null
there abpir publish new.store --key publisher.key --to /srv/abpir/site >/dev/null
commands releases.md only 'With systemd' >machine/work/page.sh
there bash -ex page.sh || fail "$(there journalctl --no-pager --lines 30)"
eventually there abpir-client health --servers pir.example.org:443 --publisher publisher.pub \
    --ca renewed/certs/ca.pem
ok "with its drop-in, the unit follows releases"
