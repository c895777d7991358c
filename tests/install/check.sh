#!/usr/bin/env bash
# Installs crowdveil into a clean environment outside the checkout, and runs the demo there.
# From a wheel of the working tree, or from the last commit: tests/install/check.sh wheel|git
set -euo pipefail
checkout=$(cd "$(dirname "$0")/../.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
unset PYTHONPATH PYTHONDONTWRITEBYTECODE "${!CROWDVEIL_@}"
git -C "$checkout" ls-files app migrations workers >tracked

"${PYTHON:-python3}" -m venv venv
case ${1:-} in
wheel)
    venv/bin/pip wheel --quiet --no-deps "$checkout"
    venv/bin/pip install --quiet --no-compile crowdveil-*.whl
    ;;
git) venv/bin/pip install --quiet --no-compile "git+file://$checkout" ;;
*) echo "usage: $0 wheel|git" >&2 && exit 2 ;;
esac

# The demo needs the migrations, but not every template and static file.
(cd venv/lib/python*/site-packages && xargs ls <"$scratch/tracked" >/dev/null)

CROWDVEIL_DATA_DIR=$scratch/data venv/bin/crowdveil demo --exit
