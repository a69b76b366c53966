#!/bin/bash
# One shard of an ensemble for each array task; merge.sbatch follows.
#SBATCH --job-name=wpg-array
#SBATCH --ntasks=40
#SBATCH --cpus-per-task=1
#SBATCH --time=20:00:00
#SBATCH --output=%x-%A_%a.log

# shellcheck source=jobs/common.sh
source "${WPG_JOBS:?queue this script with jobs/submit}/common.sh"
begin_job "$@"
simulate "$(shard_file "$SLURM_ARRAY_TASK_ID")" --shard "$SLURM_ARRAY_TASK_ID/$shards"
