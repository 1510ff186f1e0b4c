#!/usr/bin/env bash
# The trial with real containers that follow releases, as docs/releases.md starts it.
# shellcheck source=tests/deploy/lib.sh
source "$(dirname "$0")/lib.sh"

cp -r "$repo"/{.dockerignore,docker-compose.yml,Cargo.*,LICENSE-*,README.md,crates,deploy,proto} .
echo old.example | abpir pack --records - --out list.store >/dev/null
at_exit+=(compose_down)
commands releases.md only 'In the trial' >section.sh
# shellcheck source=/dev/null
source section.sh
abpir-client get old.example --publisher publisher.pub
ok "a lookup works as soon as up returns"

echo new.example | abpir pack --records - --out list.store >/dev/null
abpir publish list.store --key publisher.key --to releases
eventually abpir-client get new.example --publisher publisher.pub
exits 0 'downloaded a delta' docker logs "$(container server3)"
ok "the servers take the next release by themselves"
