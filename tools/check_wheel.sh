#!/usr/bin/env bash
# check_wheel.sh WHEEL: installs it into a clean environment outside the checkout, and uses it.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
wheel=$(cd "$(dirname "$1")" && pwd)/$(basename "$1")
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
"${PYTHON:-python3}" -m venv env
bin=$scratch/env/bin
install() { "$bin/pip" install --quiet --disable-pip-version-check "$@"; }

echo "The wheel with the oldest libraries that it allows, no extras, and no compiler on the PATH"
"$bin/python" "$root/tools/requirements.py" floors > floors.txt
install --constraint floors.txt "$wheel"
PATH=$bin "$bin/python" "$root/tools/smoke.py"

echo "The same from inside a clone, whose source comes first on Python's path"
mkdir clone
(cd "$root" && tar -c --exclude '*.so' --exclude __pycache__ csrc examples grammar mixanneal) | tar -x -C clone
(
    cd clone
    "$bin/python" - < "$root/tools/smoke.py"
    "$bin/python" -m mixanneal check examples/harvest.anneal
)

echo "The tests of whatever uses a library, with the oldest extras too"
install --constraint floors.txt "$wheel[all,cluster]" hypothesis openpyxl pytest pytest-xdist scipy
cp -R "$root"/{README.md,docs,examples,grammar,pyproject.toml,tests,tools} .
# Old libraries call what newer ones have deprecated, which says nothing about mixanneal.
"$bin/pytest" -q --numprocesses auto --dist worksteal -W ignore::DeprecationWarning \
    tests/{api,builder,cli,compiler,data,language,printing,report}
