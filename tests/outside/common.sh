# shellcheck shell=bash
# What the scripts in this folder share: a work folder, the gateway, cables, and waiting.
# It reads the script's first argument, and ends the processes in gateway, server and cables on exit.

binary=$(realpath "${1:?usage: $0 PATH-TO-SIGNBRIDGE}")
work=$(mktemp -d)
log=$work/signbridge.log
gateway='' cables='' server=''

clean_up() {
    local status=$?
    if ((status)) && [[ -f $log ]]; then tail -n 40 "$log" >&2; fi
    for process in $gateway $server $cables; do kill "$process" 2>/dev/null || true; done
    wait
    rm -rf "$work"
}
trap clean_up EXIT

fail() {
    echo "FAILED: $*" >&2
    exit 1
}

eventually() {
    local deadline=$((SECONDS + 30))
    until "$@"; do
        ((SECONDS < deadline)) || fail "never true: $*"
        sleep 0.05
    done
}

logged() { grep -qF -- "$1" "$log"; }
shows() { [[ $(grep -F "$1 shows" "$log" | tail -n 1) == *"shows \"$2\""* ]]; }
port_of() { sed -n "s/.*$1: listening on 127.0.0.1:\([0-9]*\).*/\1/p" "$log"; }

launch_gateway() {
    : >"$log"
    NO_COLOR=1 "$binary" run "$@" >>"$log" 2>&1 &
    gateway=$!
}

stop_gateway() {
    kill "$gateway"
    wait "$gateway" || fail "signbridge exited with $?"
    gateway=''
}

require_tools() {
    local tool
    for tool in "$@"; do
        command -v "$tool" >/dev/null || fail "$tool is not installed; see the top of $0"
    done
}

# Joins two pseudo-terminals, $work/$1-master and $work/$1-slave.
lay_cable() {
    socat "pty,raw,echo=0,link=$work/$1-master" "pty,raw,echo=0,link=$work/$1-slave" &
    cables+=" $!"
    eventually test -e "$work/$1-master" -a -e "$work/$1-slave"
}
