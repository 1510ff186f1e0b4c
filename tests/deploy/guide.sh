#!/usr/bin/env bash
# The commands of docs/guide.md as they are written, in order and in one shell.
# shellcheck source=tests/deploy/own-network.sh
source "$(dirname "$0")/own-network.sh"

mkdir reader
cd reader
commands guide.md except '' >../guide.sh
# shellcheck source=/dev/null
source ../guide.sh >../printed </dev/null
ok "the guide's commands run"

# Its text blocks are what they print. A line that ends in … stands for any that starts so.
awk '/^```/ { shown = ($0 == "```text"); next } shown' "$repo/docs/guide.md" | grep . >../shown
while IFS= read -r line; do
    grep -qF -- "${line%…}" ../printed || fail "the guide shows '$line', but they print: $(<../printed)"
done <../shown
ok "they print what it shows"

echo later.example >>blocklist.txt
exits 0 'published version 3' env --ignore-environment --chdir / /bin/sh -c "$(cut -d ' ' -f 6- crontab.txt)"
ok "the crontab's command works with no variable set, as under cron"
