#!/usr/bin/env bash
# Installs Fedlens outside the checkout in each way that it ships, and runs a demo sweep in each.
set -euo pipefail
root="$(cd "$(dirname "$0")/.." && pwd)"
work="$(mktemp -d)"
trap 'rm -rf "$work"' EXIT

# try_install NAME SPEC: with the machine's own Node, as a user's shell would.
try_install() {
  mkdir "$work/$1"
  (
    cd "$work/$1"
    echo '{"private": true}' >package.json
    npm install --loglevel=error --prefer-offline --allow-git=all "$2"
    "$root/node_modules/.bin/node" "$root/test/packages/installed.ts" "$PWD/node_modules/.bin/fedlens"
  )
  echo "The $1 install works."
}

cd "$root"
try_install tarball "$work/$(npm pack --silent --pack-destination "$work" | tail -n 1)"
try_install git "git+file://$root"

npx electron-builder --publish never --linux dir -c.directories.output="$work/dist" \
  ${ELECTRON_OVERRIDE_DIST_PATH:+-c.electronDist="$ELECTRON_OVERRIDE_DIST_PATH"}
xvfb-run -a node_modules/.bin/node test/packages/packaged.ts "$work"/dist/linux*-unpacked/fedlens
echo 'The Linux folder works.'
