#!/usr/bin/env bash
# Runs one shard of `hybrid verify` as a task of a Slurm array. `hybrid` must be on the PATH.
#
#   sbatch --wait --array=1-N scripts/verify.sbatch N FOLDER MODEL.hyb [FLAG]...
#   hybrid merge FOLDER/*.json
#
# To repeat one shard, submit it alone: --array=K, with the same N.
#
#SBATCH --job-name=hybrid
#SBATCH --ntasks=1
#SBATCH --output=hybrid-%A-%a.log
set -euo pipefail
if (($# < 3)) || [ -z "${SLURM_ARRAY_TASK_ID:-}" ]; then
  echo "usage: sbatch --array=1-N verify.sbatch N FOLDER MODEL.hyb [FLAG]..." >&2
  exit 2
fi
count=$1 report=$2/$SLURM_ARRAY_TASK_ID.json
mkdir -p "$2"
shift 2

# A task that fails must not leave an earlier run's report in its place.
rm -f "$report"
status=0
hybrid verify "$@" --shard "$SLURM_ARRAY_TASK_ID/$count" --jobs "${SLURM_CPUS_PER_TASK:-1}" >"$report.part" || status=$?
case $status in
  # These are verdicts, which `hybrid merge` reports.
  0 | 1 | 3) mv "$report.part" "$report" ;;
  *) cat "$report.part" >&2 && rm "$report.part" && exit "$status" ;;
esac
