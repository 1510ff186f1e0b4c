#!/usr/bin/env bash
# wine.sh FOLDER: the commands for Windows in that folder, under Wine, against servers on Linux.
built=$(realpath "$1")
# shellcheck source=tests/deploy/lib.sh
source "$(dirname "$0")/lib.sh"

export WINEPREFIX=$scratch/wine WINEDEBUG=-all WINEDLLOVERRIDES='mscoree,mshtml=' LC_ALL=C.UTF-8
unset XDG_CACHE_HOME XDG_CONFIG_HOME
stop_wine() {
    wineserver --kill
}
at_exit+=(stop_wine)
cp "$built"/abpir{,-client}.exe .
# Rust takes its random numbers from a library that Wine 8 lacks.
x86_64-w64-mingw32-gcc -shared -o bcryptprimitives.dll -x c - -ladvapi32 <<'C'
#include <windows.h>
BOOLEAN NTAPI SystemFunction036(PVOID, ULONG);
__declspec(dllexport) BOOL WINAPI ProcessPrng(PBYTE to, SIZE_T size) { return SystemFunction036(to, size); }
C

digest() {
    "$@" | grep -oE '^digest [0-9a-f]{64}'
}

mkdir -p in/docs/deep
head -c 6000000 /dev/urandom >in/docs/deep/large.bin
echo Grüße >in/é.txt
seq -f 'site%g.example' 5000 >list.txt
for input in in '--records list.txt'; do
    # shellcheck disable=SC2086 # it may be two words
    equal "$(digest wine abpir.exe pack $input --out a.store)" "$(digest abpir pack $input --out b.store)"
done
wine abpir.exe verify a.store
ok "a folder and a list pack to the digests of Linux"

# configure STORE: serves it twice, and names the servers in the user's own folder.
configure() {
    local folder
    folder=wine/drive_c/users/$(whoami)/AppData/Roaming/abpir
    mkdir -p "$folder"
    for _ in 1 2; do
        serve "$1" >/dev/null
        printf '[[server]]\naddress = "%s"\n' "$address"
    done >"$folder/client.toml"
}
configure a.store
exits 0 site7 wine abpir-client.exe get site7.example
exits 1 absent wine abpir-client.exe get none.example
ls wine/drive_c/users/*/AppData/Local/abpir/*.catalog
ok "a lookup, with the configuration and the cache in the folders of Windows"

bad=('..\up' 'C:drive' 'CON' 'nul.txt' 'dot.')
for name in "${bad[@]}" README readme; do echo "$name" >"in/$name"; done
abpir pack in --out files.store >/dev/null
configure files.store
for _ in 1 2; do wine abpir-client.exe fetch docs/deep/large.bin é.txt README -o out --force; done
holds out in docs/deep/large.bin é.txt README
for name in "${bad[@]}"; do
    exits 1 'no file can be named' wine abpir-client.exe fetch --names "$name,é.txt" -o none
done
equal "$(wine abpir-client.exe fetch CON -o -)" CON
exits 2 'one place' wine abpir-client.exe fetch README readme -o none
exits 2 'spelt another way' wine abpir-client.exe fetch readme -o out --force
holds out in docs/deep/large.bin é.txt README
[[ ! -e none && ! -e up ]]
ok "files are fetched, and no name leaves the folder or replaces another"
