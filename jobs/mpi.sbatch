#!/bin/bash
# One ensemble on 512 ranks.
#SBATCH --job-name=wpg-mpi
#SBATCH --ntasks=512
#SBATCH --cpus-per-task=1
#SBATCH --time=20:00:00
#SBATCH --output=%x-%j.log

# shellcheck source=jobs/common.sh
source "${WPG_JOBS:?queue this script with jobs/submit}/common.sh"
begin_job "$@"
simulate "${output:-$base.h5}"
