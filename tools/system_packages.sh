#!/bin/sh
# Installs the Debian packages that the build lacks, or says which to install.
# Usage: system_packages.sh [PYTHON [FURTHER-PACKAGE...]]
set -eu
python=${1:-python3}
[ $# = 0 ] || shift

python_has() { "$python" -c "$1" 2>/dev/null; }
installed() { dpkg-query -W -f '${Status}' "$1" 2>/dev/null | grep -q 'ok installed'; }

if python_has '' && ! python_has 'import sys; sys.exit(sys.version_info < (3, 11))'; then
    echo "dds needs Python 3.11 or later. Name one with: make PYTHON=python3.11" >&2
    exit 1
fi
# On other systems setup.py looks for the libraries, and names what it misses.
command -v dpkg-query >/dev/null || exit 0

missing=
for tool in cc c++ make; do
    command -v $tool >/dev/null || missing=" build-essential"
done
python_has 'import ensurepip' || missing="$missing python3-venv"
python_has 'import sysconfig; open(sysconfig.get_path("include") + "/Python.h")' ||
    missing="$missing python3-dev"
if [ -z "${SUITESPARSE_ROOT:-}${SUITESPARSE_INCLUDE_DIR:-}" ]; then
    installed libsuitesparse-dev || missing="$missing libsuitesparse-dev"
    # Without it dds runs on the reference BLAS, which is about ten times slower.
    installed libopenblas-pthread-dev || missing="$missing libopenblas-pthread-dev"
fi
for package in "$@"; do
    installed "$package" || missing="$missing $package"
done
[ -n "$missing" ] || exit 0

as_root=
if [ "$(id -u)" != 0 ]; then
    if [ -t 0 ]; then as_root=sudo; else as_root="sudo -n"; fi
fi
apt() { $as_root env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=120 "$@"; }

echo "Installing$missing"
apt update || true # one unreachable source need not stop the installation
if ! apt install -y --no-install-recommends $missing >/dev/null; then
    echo "Could not install system packages. As root, run:" >&2
    echo "    apt-get update && apt-get install$missing" >&2
    exit 1
fi
