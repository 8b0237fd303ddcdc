#!/bin/sh
# Remakes the example report and pictures. The screenshot needs chromium.
set -eu
cd "$(dirname "$0")/.."
busglass() { cargo run --quiet -- "$@"; }

# The capture has a fault, so the check exits with 1.
busglass check captures/lcd-no-wait-after-clear.vcd --report reports/example.html || [ $? -eq 1 ]
busglass screen captures/hd44780-customcharacter.sr -o reports/custom-glyphs.png
busglass screen captures/hd44780-customcharacter.sr -o reports/custom-glyphs.svg
busglass screen captures/hd44780-scroll.sr -o reports/scroll.gif

profile=$(mktemp -d)
trap 'rm -rf "$profile"' EXIT
set -- --user-data-dir="$profile"
[ "$(id -u)" -ne 0 ] || set -- "$@" --no-sandbox
chromium "$@" --headless --disable-gpu --disable-quic --no-first-run --disable-background-networking \
    --disable-component-update --disable-sync --hide-scrollbars --window-size=976,1046 \
    --force-device-scale-factor=1.5 --screenshot=reports/example.png "file://$PWD/reports/example.html" 2>/dev/null
