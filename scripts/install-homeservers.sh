#!/usr/bin/env bash
# Installs the real homeservers that the tests run against, where test/support/programs.ts looks for them.
# Usage: scripts/install-homeservers.sh [synapse] [dendrite]   (both by default)
set -euo pipefail

SYNAPSE_VERSION=1.163.2
DENDRITE_VERSION=0.13.8
cache="${XDG_CACHE_HOME:-$HOME/.cache}/fedlens-dev"

need() {
  command -v "$1" >/dev/null && return
  echo "Installing $2 needs $1: $3" >&2
  exit 1
}

install_synapse() {
  local venv="$cache/synapse" installed
  installed=$("$venv/bin/python" -c 'from importlib.metadata import version; print(version("matrix-synapse"))' 2>/dev/null || true)
  if [[ $installed != "$SYNAPSE_VERSION" ]]; then
    need python3 Synapse 'apt-get install python3-venv'
    python3 -m venv --clear "$venv"
    "$venv/bin/pip" install --quiet "matrix-synapse==$SYNAPSE_VERSION"
  fi
  # Wheels only: building psycopg2 takes a compiler and libpq's headers. One suite alone needs these.
  if ! "$venv/bin/python" -c 'import psycopg2, hiredis, txredisapi' 2>/dev/null; then
    "$venv/bin/pip" install --quiet --only-binary psycopg2-binary,hiredis psycopg2-binary "matrix-synapse[redis]==$SYNAPSE_VERSION" ||
      echo "Synapse's drivers for Postgres and Redis could not be installed, so the suite with workers cannot run." >&2
  fi
  echo "Synapse $SYNAPSE_VERSION is in $venv"
}

install_dendrite() {
  local bin="$cache/dendrite"
  if [[ ! -x $bin/generate-keys || ! -x $bin/generate-config || $("$bin/dendrite" -version 2>/dev/null) != "$DENDRITE_VERSION"* ]]; then
    need go Dendrite 'apt-get install golang-go'
    GOBIN="$bin" go install github.com/matrix-org/dendrite/cmd/{dendrite,generate-keys,generate-config}@"v$DENDRITE_VERSION"
  fi
  echo "Dendrite $DENDRITE_VERSION is in $bin"
}

[[ $# -gt 0 ]] || set -- synapse dendrite
for name in "$@"; do
  case $name in
    synapse | dendrite) "install_$name" ;;
    *)
      echo "Unknown homeserver \"$name\". Usage: $0 [synapse] [dendrite]" >&2
      exit 2
      ;;
  esac
done
