# Compares each pull request with its base, and keeps the default branch's results for the trends.
name: Benchmarks

on:
  pull_request:
  push:
    branches: [main, master]

permissions: {}

env:
  # The directory of the package that has the benchmarks.
  PROJECT: .

jobs:
  measure:
    runs-on: ubuntu-latest
    permissions:
      contents: read
      pull-requests: write # for the comment
    steps:
      - uses: actions/checkout@08c6903cd8c0fde910a37f88322edcfb5dd907a8 # v5.0.0
        with:
          fetch-depth: 0 # for the base and the history
          persist-credentials: false
      - name: Take the action from the stillwatch that Cargo uses
        run: |
          harness=$(cargo metadata --format-version 1 --manifest-path "$PROJECT/Cargo.toml" |
            jq -er 'first(.packages[] | select(.name == "stillwatch")).manifest_path')
          ln -s "$(dirname "$harness")/.." .stillwatch
      - uses: ./.stillwatch/.github/actions/stillwatch # zizmor: ignore[self-repository] it is linked in above
        with:
          mode: simulation
          working-directory: ${{ env.PROJECT }}

  record:
    if: github.event_name == 'push'
    needs: measure
    runs-on: ubuntu-latest
    permissions:
      contents: write # for the branch stillwatch-history; this job runs no benchmark
    steps:
      - uses: actions/checkout@08c6903cd8c0fde910a37f88322edcfb5dd907a8 # v5.0.0
        with:
          persist-credentials: true
      - name: Take the action from the stillwatch that Cargo uses
        run: |
          harness=$(cargo metadata --format-version 1 --manifest-path "$PROJECT/Cargo.toml" |
            jq -er 'first(.packages[] | select(.name == "stillwatch")).manifest_path')
          ln -s "$(dirname "$harness")/.." .stillwatch
      - uses: ./.stillwatch/.github/actions/stillwatch # zizmor: ignore[self-repository] it is linked in above
        with:
          task: record
          mode: simulation
          working-directory: ${{ env.PROJECT }}
