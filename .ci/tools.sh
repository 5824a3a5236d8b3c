# Installing what the checks need.

as_root() {
    if ((EUID == 0)); then "$@"; else sudo "$@"; fi
}

apt_install() {
    local package missing=()
    for package; do
        dpkg-query -W -f '${Status}' "$package" 2>/dev/null | grep -q 'ok installed' || missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    as_root apt-get update -qq
    as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
}

# Into the build folder, so that the system's Python stays as it is.
pip_install() {
    python3 -m pip --version >/dev/null 2>&1 || apt_install python3-pip
    python3 -m pip install --quiet --target target/python "$@"
    export PYTHONPATH="$PWD/target/python"
}

can_mount() {
    local folder
    folder=$(mktemp -d)
    mount -t tmpfs none "$folder" 2>/dev/null && umount "$folder" && rmdir "$folder"
}
