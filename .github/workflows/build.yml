# Tests every push, and drafts a release for a tag such as v0.1.0.
# This workflow has not been run on GitHub yet.
name: build

on:
  push:
    branches: [main]
    tags: ["v*"]
  pull_request:

permissions:
  contents: read

defaults:
  run:
    shell: bash

env:
  # The same as rust-version in Cargo.toml.
  RUSTUP_TOOLCHAIN: "1.95"

jobs:
  lint:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v5
      - run: rustup toolchain install "$RUSTUP_TOOLCHAIN" --profile minimal --component clippy,rustfmt
      - run: cargo fmt --check
      - run: cargo clippy --locked --all-targets -- -D warnings
      - run: cargo package --locked

  test:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-24.04, ubuntu-24.04-arm, macos-15, windows-2025]
    runs-on: ${{ matrix.os }}
    steps:
      - uses: actions/checkout@v5
      - run: rustup toolchain install "$RUSTUP_TOOLCHAIN" --profile minimal
      - run: cargo test --locked

  build:
    strategy:
      fail-fast: false
      matrix:
        include:
          # musl makes a static binary, which runs on a distribution of any age.
          # `cc` compiles the C and the assembly of ring, which does the TLS.
          - { os: ubuntu-24.04, target: x86_64-unknown-linux-musl, cc: musl-gcc, package: musl-tools }
          - { os: ubuntu-24.04-arm, target: aarch64-unknown-linux-musl, cc: musl-gcc, package: musl-tools }
          # 32-bit Raspberry Pi OS, down to the Pi Zero. With clang, ring needs none of the target's headers.
          - os: ubuntu-24.04
            target: arm-unknown-linux-musleabihf
            cc: clang
            package: clang
            flags: -C linker=rust-lld
            foreign: true
          - { os: macos-15, target: aarch64-apple-darwin }
          - { os: macos-15, target: x86_64-apple-darwin, foreign: true }
          - { os: windows-2025, target: x86_64-pc-windows-msvc, flags: -C target-feature=+crt-static, suffix: .exe }
    runs-on: ${{ matrix.os }}
    env:
      TARGET: ${{ matrix.target }}
      RUSTFLAGS: ${{ matrix.flags }}
      BINARY: target/${{ matrix.target }}/release/modtap${{ matrix.suffix }}
    steps:
      - uses: actions/checkout@v5
      - run: rustup toolchain install "$RUSTUP_TOOLCHAIN" --profile minimal --target "$TARGET"
      - name: Install the target's C compiler
        if: matrix.cc
        run: |
          sudo apt-get update -qq && sudo apt-get install -y -qq ${{ matrix.package }}
          echo "CC_${TARGET//-/_}=${{ matrix.cc }}" >> "$GITHUB_ENV"
          echo "AR_${TARGET//-/_}=ar" >> "$GITHUB_ENV"
      - run: cargo build --locked --release --target "$TARGET"
      - name: Run the demo
        if: ${{ !matrix.foreign }}
        run: '"$BINARY" demo --duration 1s --format jsonl | grep -c eaton-iq200'
      - name: Pack
        run: |
          name=modtap-$TARGET
          mkdir "$name" dist
          cp -R "$BINARY" README.md LICENSE-* docs captures "$name"
          if [ "$RUNNER_OS" = Windows ]; then 7z a "dist/$name.zip" "$name"; else tar czf "dist/$name.tar.gz" "$name"; fi
      - uses: actions/upload-artifact@v4
        with:
          name: ${{ matrix.target }}
          path: dist/

  release:
    if: github.ref_type == 'tag'
    needs: [lint, test, build]
    runs-on: ubuntu-24.04
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v5
        with:
          merge-multiple: true
      - run: sha256sum modtap-* > SHA256SUMS
      - run: gh release create "$GITHUB_REF_NAME" --draft --generate-notes modtap-* SHA256SUMS
        env:
          GH_TOKEN: ${{ github.token }}
          GH_REPO: ${{ github.repository }}
