#!/usr/bin/env bash
# Puts the C sources of zlib, Lua, bzip2 and SQLite under the given folder, from the crates that carry them.
set -euo pipefail
[[ -d $1/vendor/libsqlite3-sys ]] && exit
rm -rf "$1/vendor"
mkdir -p "$1/src"
touch "$1/src/lib.rs"
cat > "$1/Cargo.toml" <<'END'
[package]
name = "c-sources"
edition = "2024"

[dependencies]
bzip2-sys = "=0.1.13"
libsqlite3-sys = { version = "=0.30.1", default-features = false }
libz-sys = "=1.1.33"
lua-src = "=551.1.1"

[workspace]
END
cargo vendor --quiet --manifest-path "$1/Cargo.toml" "$1/partial" > /dev/null
mv "$1/partial" "$1/vendor"
