name: Installers

on:
  push:
    branches: [main]
    tags: ["v*"]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

env:
  CMDSTAN_VERSION: 2.37.0
  PYTHONUTF8: "1"

defaults:
  run:
    shell: bash

jobs:
  build:
    name: ${{ matrix.os }}
    runs-on: ${{ matrix.os }}
    timeout-minutes: 120
    strategy:
      fail-fast: false
      matrix:
        # A bundle runs on the system that built it and on later ones, so these are the oldest on offer.
        os: [windows-2022, macos-15, ubuntu-22.04]
    env:
      HAS_CERTIFICATE: ${{ secrets.MACOS_CERTIFICATE != '' }}
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"

      - name: Install NSIS, and the compiler that CmdStan supports
        if: runner.os == 'Windows'
        shell: pwsh
        run: |
          choco install nsis --yes --no-progress
          C:\msys64\usr\bin\pacman --sync --noconfirm --needed make mingw-w64-ucrt-x86_64-gcc mingw-w64-ucrt-x86_64-make
          "C:\msys64\usr\bin", "C:\msys64\ucrt64\bin" | Add-Content $env:GITHUB_PATH

      - uses: actions/cache@v4
        with:
          path: ~/.cmdstan
          key: cmdstan-${{ env.CMDSTAN_VERSION }}-${{ matrix.os }}
      - name: Install CmdStan
        shell: pwsh
        run: python build_scripts/dev.py python -m cmdstanpy.install_cmdstan --version $env:CMDSTAN_VERSION --cores 3

      - name: Lint
        if: runner.os == 'Linux'
        run: python build_scripts/dev.py lint
      - name: Test, on both Stan runners
        shell: pwsh
        env:
          UDESPE_REQUIRE_CMDSTAN: "1"
        run: python build_scripts/dev.py test

      - name: Import the signing certificate
        if: runner.os == 'macOS' && env.HAS_CERTIFICATE == 'true'
        env:
          CERTIFICATE: ${{ secrets.MACOS_CERTIFICATE }}
          CERTIFICATE_PASSWORD: ${{ secrets.MACOS_CERTIFICATE_PASSWORD }}
        run: |
          keychain="$RUNNER_TEMP/signing.keychain-db" password=$(uuidgen)
          security create-keychain -p "$password" "$keychain"
          security set-keychain-settings -lut 7200 "$keychain"
          security unlock-keychain -p "$password" "$keychain"
          echo "$CERTIFICATE" | base64 --decode > "$RUNNER_TEMP/certificate.p12"
          security import "$RUNNER_TEMP/certificate.p12" -k "$keychain" -P "$CERTIFICATE_PASSWORD" -T /usr/bin/codesign
          rm "$RUNNER_TEMP/certificate.p12"
          security set-key-partition-list -S apple-tool:,apple: -s -k "$password" "$keychain" > /dev/null
          security list-keychains -d user -s "$keychain" login.keychain-db

      - name: Build
        shell: pwsh
        env:
          MACOS_SIGNING_IDENTITY: ${{ secrets.MACOS_SIGNING_IDENTITY }}
          APPLE_ID: ${{ secrets.APPLE_ID }}
          APPLE_TEAM_ID: ${{ secrets.APPLE_TEAM_ID }}
          APPLE_APP_PASSWORD: ${{ secrets.APPLE_APP_PASSWORD }}
        run: python build_scripts/dev.py installer --require-cmdstan

      - uses: actions/upload-artifact@v4
        with:
          name: U-DESPE-${{ runner.os }}
          path: dist/U-DESPE-*
          if-no-files-found: error
          compression-level: 0

  # On fresh machines, so that nothing can be borrowed from CmdStan's folder or the compiler's.
  install:
    name: Install on ${{ matrix.os }}
    needs: build
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    strategy:
      fail-fast: false
      matrix:
        os: [windows-latest, macos-latest, ubuntu-latest]
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - uses: actions/download-artifact@v4
        with:
          name: U-DESPE-${{ runner.os }}
          path: dist
      - name: Verify the checksums
        working-directory: dist
        run: if command -v sha256sum; then sha256sum -c ./*-SHA256SUMS.txt; else shasum -a 256 -c ./*-SHA256SUMS.txt; fi

      - name: Windows installer
        if: runner.os == 'Windows'
        shell: pwsh
        run: |
          $folder = "$env:LOCALAPPDATA\Programs\U-DESPE"
          function Invoke-Checked($program, $arguments) {
            $status = (Start-Process $program $arguments -Wait -PassThru -NoNewWindow).ExitCode
            if ($status) { throw "$program ended with status $status" }
          }
          $setup = (Get-Item dist\*-setup.exe).FullName
          Invoke-Checked $setup "/S"
          Set-Content "$folder\my study.toml" "kept"
          Invoke-Checked $setup "/S"
          Invoke-Checked "$folder\udespe.exe" "self-test --report qualification-installed.html"
          Invoke-Checked "$folder\U-DESPE.exe" "self-test --window --report qualification-windowed.html"
          Invoke-Checked "$folder\Uninstall.exe" "/S"
          $left = Get-ChildItem $folder -Recurse -Name
          if ("$left" -ne "my study.toml") { throw "The uninstaller left: $left" }
      - name: Windows portable zip
        if: runner.os == 'Windows'
        shell: pwsh
        run: |
          Expand-Archive dist\*-portable.zip unpacked
          python build_scripts/dev.py test-bundle unpacked\U-DESPE

      - name: macOS disk image
        if: runner.os == 'macOS'
        run: |
          hdiutil attach dist/*.dmg -mountpoint "$RUNNER_TEMP/image" -nobrowse
          application="$HOME/Applications/U-DESPE.app"
          ditto "$RUNNER_TEMP/image/U-DESPE.app" "$application"
          codesign --verify --deep --strict "$application"
          if xcrun stapler validate "$application"; then spctl --assess --type execute "$application"; fi
          "$application/Contents/MacOS/U-DESPE" self-test --window --report qualification-installed.html
          python build_scripts/dev.py test-bundle "$application"

      - name: Linux tarball
        if: runner.os == 'Linux'
        run: |
          mkdir unpacked && tar -xzf dist/*.tar.gz -C unpacked
          unpacked/U-DESPE/udespe self-test --report qualification-installed.html
          python build_scripts/dev.py test-bundle unpacked/U-DESPE

      - uses: actions/upload-artifact@v4
        if: always()
        with:
          name: qualification-${{ runner.os }}
          path: qualification-*.html
