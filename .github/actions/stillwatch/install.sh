#!/usr/bin/env bash
# Builds the runner from the source that came with this action.
set -euo pipefail

source=$(cd -P "$GITHUB_ACTION_PATH/../../.." && pwd)
# The project's toolchain and flags are for its benchmarks, so Cargo starts outside it.
cd "$RUNNER_TEMP"
env -u RUSTFLAGS -u CARGO_ENCODED_RUSTFLAGS cargo install --locked --force --path "$source/runner" \
    --bin stillwatch --root "${STILLWATCH%/bin/stillwatch}" --target-dir "$RUNNER_TEMP/stillwatch-build"
