#!/bin/sh
# Installs the wheel and the sdist in dist/, and the last commit, each in a new environment
# outside the checkout, and solves an LP and a GP with each.
set -eu
project=$PWD
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cp examples/demo.py tools/check_installed.py "$work"
cd "$work"
unset PYTHONPATH

check() {
    echo "== $1"
    python -m venv "$1"
    "$1/bin/pip" --disable-pip-version-check install --quiet "$2"
    "$1/bin/python" demo.py >/dev/null
    "$1/bin/python" check_installed.py "$1"
}

check wheel "$project"/dist/*.whl
check sdist "$project"/dist/*.tar.gz
check git "git+file://$project@$(git -C "$project" rev-parse HEAD)"
