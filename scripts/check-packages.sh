#!/usr/bin/env bash
# Installs Fedlens outside the checkout in each way that it ships, and runs a demo sweep and opens the window in each.
set -euo pipefail
root="$(cd "$(dirname "$0")/.." && pwd)"
work="$(mktemp -d)"
trap 'wait; rm -rf "$work"' EXIT

npm_install() { npm install --loglevel=error --prefer-offline --no-audit --no-fund "$@"; }
on_screen() { xvfb-run -a -s '-noreset -screen 0 1280x1024x24' "$@"; }

# try_install NAME COMMAND: with the machine's own Node, as a user's shell would. Commands first, then the window.
try_install() {
  (
    cd "$work/$1"
    "$root/node_modules/.bin/node" "$root/test/packages/installed.ts" "$PWD/$2"
    on_screen "$root/node_modules/.bin/node" "$root/test/packages/window.ts" "$PWD/$2" "$PWD"
  )
  echo "The $1 install works."
}

cd "$root"
mkdir "$work/tarball" "$work/git"

# This takes longest, since npm installs the build's tools in a clone of its own.
echo '{"private": true}' >"$work/git/package.json"
(cd "$work/git" && npm_install --allow-git=all "git+file://$root") &
git_install=$!

# Packing builds afresh, so it comes before all else that reads the build.
tarball="$work/$(npm pack --silent --pack-destination "$work" | tail -n 1)"
npx electron-builder --publish never --linux dir -c.directories.output="$work/dist" \
  ${ELECTRON_OVERRIDE_DIST_PATH:+-c.electronDist="$ELECTRON_OVERRIDE_DIST_PATH"} &
linux_folder=$!

npm_install --global --prefix "$work/tarball" "$tarball"
try_install tarball bin/fedlens

wait "$linux_folder"
on_screen node_modules/.bin/node test/packages/packaged.ts "$work"/dist/linux*-unpacked/fedlens
echo 'The Linux folder works.'

wait "$git_install"
try_install git node_modules/.bin/fedlens
