# The tests on three systems, and for a tag the installers. See docs/install.md.
name: CI

on:
  push:
    branches: [main]
    tags: ['v*']
  pull_request:

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-24.04, macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    steps:
      - name: Keep line endings, since fixtures are compared byte for byte
        run: git config --global core.autocrlf false
      - uses: actions/checkout@v6
        with:
          # The install from a git URL clones this checkout.
          fetch-depth: 0
          persist-credentials: false
      - uses: actions/setup-node@v6
        with:
          node-version: 24
          cache: npm
      - name: Provide a display, a keyring and user namespaces
        if: runner.os == 'Linux'
        run: |
          sudo apt-get update -q
          sudo apt-get install -y -q --no-install-recommends xvfb xauth dbus gnome-keyring libsecret-1-0 dunst libnotify4
          sudo sysctl kernel.apparmor_restrict_unprivileged_userns=0
      - run: npm ci
      # Apart from `npm test`, which would go on without the window if this failed.
      - run: npx install-electron
      - name: Lint, structure and types
        if: runner.os == 'Linux'
        run: npm run lint && npm run structure && npm run typecheck
      - run: npm test
      - name: Install each package, and open its window
        if: runner.os == 'Linux'
        run: bash scripts/check-packages.sh

  installers:
    if: github.ref_type == 'tag'
    needs: test
    strategy:
      fail-fast: false
      matrix:
        include:
          - { os: ubuntu-24.04, installer: AppImage }
          - { os: macos-latest, installer: dmg }
          - { os: windows-latest, installer: exe }
    runs-on: ${{ matrix.os }}
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v6
        with:
          persist-credentials: false
      - uses: actions/setup-node@v6
        with:
          node-version: 24
      - name: The tag must name the version
        run: test "$GITHUB_REF_NAME" = "v$(node -p 'require("./package.json").version')"
      - run: npm ci
      - run: npm run package -- --publish never
        env:
          # There is no certificate to sign with.
          CSC_IDENTITY_AUTO_DISCOVERY: 'false'
      - uses: actions/upload-artifact@v6
        with:
          name: ${{ matrix.installer }}
          path: dist/*.${{ matrix.installer }}
          if-no-files-found: error

  release:
    needs: installers
    runs-on: ubuntu-24.04
    timeout-minutes: 10
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v7
        with:
          path: installers
          merge-multiple: true
      - name: Attach the installers to a draft release
        run: gh release create "$GITHUB_REF_NAME" installers/* --draft --verify-tag --generate-notes
        env:
          GH_TOKEN: ${{ github.token }}
          GH_REPO: ${{ github.repository }}
