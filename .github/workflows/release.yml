name: Release

on:
  push:
    tags: ["v*"]
  # A run by hand builds and tries every engine, and publishes nothing.
  workflow_dispatch:

jobs:
  # Each engine is built on its own platform, so that the demo can prove it loads and works there.
  engine:
    name: ${{ matrix.platform }}
    runs-on: ${{ matrix.runner }}
    strategy:
      fail-fast: false
      matrix:
        include:
          - { platform: linux-x64-gnu, runner: ubuntu-24.04, image: "node:20-bullseye" }
          - { platform: linux-arm64-gnu, runner: ubuntu-24.04-arm, image: "node:20-bullseye" }
          - { platform: linux-x64-musl, runner: ubuntu-24.04, image: "node:20-alpine" }
          - { platform: linux-arm64-musl, runner: ubuntu-24.04-arm, image: "node:20-alpine" }
          - { platform: darwin-x64, runner: macos-15-intel }
          - { platform: darwin-arm64, runner: macos-15 }
          - { platform: win32-x64-msvc, runner: windows-2025 }
          - { platform: win32-arm64-msvc, runner: windows-11-arm }
    steps:
      - uses: actions/checkout@v4

      # The old Debian sets the lowest glibc that the engine runs on.
      - if: matrix.image
        run: |
          docker run --rm --volume "$PWD:/ironloom" --workdir /ironloom ${{ matrix.image }} sh -ec '
            if command -v apk; then
              apk add build-base curl
              export RUSTFLAGS="-C target-feature=-crt-static"
            fi
            curl --proto =https -sSf https://sh.rustup.rs | sh -s -- -y --profile minimal
            . "$HOME/.cargo/env"
            npm run build
            npm run demo'

      - if: ${{ !matrix.image }}
        uses: actions/setup-node@v4
        with:
          node-version: 20
      - if: ${{ !matrix.image }}
        shell: bash
        run: rustup update stable && npm run build && npm run demo

      - uses: actions/upload-artifact@v4
        with:
          name: ${{ matrix.platform }}
          path: ironloom.${{ matrix.platform }}.node
          if-no-files-found: error

  publish:
    if: github.event_name == 'push'
    needs: engine
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 20
      - uses: actions/download-artifact@v4
        with:
          path: ${{ runner.temp }}/engines
          merge-multiple: true
      - run: |
          test "v$(node -p 'require("./package.json").version')" = "$GITHUB_REF_NAME"
          registry=$(npm config get registry)
          npm config set "${registry#https:}:_authToken" "$NPM_TOKEN"
          node scripts/publish.mjs "$RUNNER_TEMP/engines"
        env:
          NPM_TOKEN: ${{ secrets.NPM_TOKEN }}
