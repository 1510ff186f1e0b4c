# shellcheck shell=bash

# install_packages [--OPTION...] PACKAGE...: installs those of Debian's packages that are missing.
install_packages() {
    local word options=() missing=()
    for word; do
        if [[ $word == --* ]]; then
            options+=("$word")
        elif [[ $(dpkg-query -Wf '${db:Status-Status}' "$word" 2>/dev/null) != installed ]]; then
            missing+=("$word")
        fi
    done
    ((${#missing[@]})) || return 0
    apt-get update -qq
    DEBIAN_FRONTEND=noninteractive \
        apt-get install -qq --no-install-recommends "${options[@]}" "${missing[@]}"
}
