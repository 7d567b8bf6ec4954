#!/usr/bin/env bash
# The only step that has the token. The verdict does not depend on it.
set -euo pipefail

"$STILLWATCH" comment "$DIRECTORY/comment.md" --pull-request "$PULL_REQUEST" --key "$KEY" ||
    echo "::warning title=stillwatch::the comment was not posted; the job's summary has the report"
