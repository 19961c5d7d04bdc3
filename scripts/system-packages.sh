#!/bin/sh
# Installs the named programs where they are missing, with apt, dnf or brew.
# Where it cannot, it prints the command; that is an error unless they follow --optional.
set -eu

python=${PYTHON:-python3}

is_present() {
    case $1 in
    # cocotb loads Python's shared library into the simulator.
    python) "$python" -c '
import ensurepip, glob, sys, sysconfig
library = glob.glob(sysconfig.get_config_var("LIBDIR") + "/libpython%d.%d*.so*" % sys.version_info[:2])
sys.exit(sys.prefix == "/usr" and not library)' 2>/dev/null ;;
    liberty) [ -d /usr/share/qflow/tech/osu018 ] ;;
    picolibc) riscv64-unknown-elf-gcc --specs=picolibc.specs -E -x c /dev/null 2>/dev/null ;;
    chromium) command -v chromium || command -v chromium-browser || command -v google-chrome ;;
    *) command -v "$1" ;;
    esac >/dev/null
}

package_of() {
    case $manager:$1 in
    apt-get:python) echo python3 python3-venv libpython3-dev ;;
    dnf:python) echo python3 python3-devel ;;
    apt-get:sta) echo opensta ;;
    apt-get:icebox_vlog) echo fpga-icestorm ;;
    apt-get:liberty) echo qflow-tech-osu018 ;;
    apt-get:picolibc) echo gcc-riscv64-unknown-elf picolibc-riscv64-unknown-elf ;;
    *:picolibc)
        echo "Install riscv64-unknown-elf-gcc with picolibc yourself, then make again." >&2
        exit 1
        ;;
    # Homebrew needs Apple's own compiler and make, and its gcc has no command g++.
    *:sta | *:liberty | *:icebox_vlog | brew:chromium | brew:ghdl | brew:g++ | brew:make) ;;
    brew:iverilog) echo icarus-verilog ;;
    brew:tclsh) echo tcl-tk ;;
    dnf:g++) echo gcc-c++ ;;
    dnf:nextpnr-ice40) echo nextpnr ;;
    *:tclsh) echo tcl ;;
    *) echo "$1" ;;
    esac
}

install() {
    sudo=
    [ "$(id -u)" = 0 ] || [ "$manager" = brew ] || sudo="sudo "
    case $manager in
    apt-get) command="${sudo}apt-get update -qq && ${sudo}apt-get install -y -qq --no-install-recommends $*" ;;
    dnf) command="${sudo}dnf install -y $*" ;;
    brew) command="brew install $*" ;;
    *)
        echo "Found none of apt-get, dnf and brew. Install these yourself: $*" >&2
        return 1
        ;;
    esac
    echo "Installing system packages: $command"
    DEBIAN_FRONTEND=noninteractive sh -c "$command" >/dev/null && return
    printf 'That failed. Run it yourself, then make again:\n    %s\n' "$command" >&2
    return 1
}

manager=none
for candidate in brew dnf apt-get; do
    if command -v $candidate >/dev/null; then manager=$candidate; fi
done

needed= optional= is_optional=false
for program; do
    if [ "$program" = --optional ]; then
        is_optional=true
    elif ! is_present "$program"; then
        if $is_optional; then
            optional="$optional $(package_of "$program")"
        else
            needed="$needed $(package_of "$program")"
        fi
    fi
done

if [ -n "$(echo $needed)" ]; then
    install $needed
elif [ -n "$needed" ]; then
    echo "A compiler or make is missing. Install both with: xcode-select --install" >&2
    exit 1
fi
if [ -n "$(echo $optional)" ]; then
    install $optional || echo "Going on; what needs them will be skipped." >&2
fi
if [ "$1" = python ] && ! "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))'; then
    echo "lutsmith needs Python 3.11 or later. Install one, then: make PYTHON=python3.12" >&2
    exit 1
fi
