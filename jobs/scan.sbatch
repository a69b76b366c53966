#!/bin/bash
# One value of a key for each array task.
#SBATCH --job-name=wpg-scan
#SBATCH --ntasks=40
#SBATCH --cpus-per-task=1
#SBATCH --time=20:00:00
#SBATCH --output=%x-%A_%a.log

# shellcheck source=jobs/common.sh
source "${WPG_JOBS:?queue this script with jobs/submit}/common.sh"
begin_job "$@"
value=${values[SLURM_ARRAY_TASK_ID]}
simulate "$(scan_file "$value")" --set "$key=$value"
