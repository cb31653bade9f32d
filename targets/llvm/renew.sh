#!/usr/bin/env bash
# Renews LLVM's facts in the target files of this folder, from the oldest LLVM to the newest.
# The argument is the regscope to run.
set -euo pipefail
readonly regscope=$1 folder=$(dirname "$0")

# The features bring out the registers that a plain processor lacks.
renew() {
    local -r file=$folder/$1.ron triple=$2 features=${3:-}
    local text version
    for version in 14 19 22; do
        text=$("$regscope" gen target "$file" --triple "$triple" --llc "llc-$version" -- "-mattr=$features")
        echo "$text" > "$file"
    done
}

renew x86-64 x86_64-linux-gnu +avx512f,+egpr
renew i386 i686-linux-gnu
renew aarch64 aarch64-linux-gnu +sve
renew riscv64 riscv64-linux-gnu +d,+v
renew riscv32 riscv32-linux-gnu +d,+v
renew armv7 armv7-linux-gnueabihf +neon
renew thumbv7 thumbv7-linux-gnueabihf +neon
