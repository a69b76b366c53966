#!/bin/bash
# One ensemble on ranks with OpenMP threads. The threads of a rank should fit one socket.
#SBATCH --job-name=wpg-hybrid
#SBATCH --ntasks=64
#SBATCH --cpus-per-task=10
#SBATCH --time=20:00:00
#SBATCH --output=%x-%j.log

# shellcheck source=jobs/common.sh
source "${WPG_JOBS:?queue this script with jobs/submit}/common.sh"
begin_job "$@"
simulate "${output:-$base.h5}"
