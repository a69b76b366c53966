#!/bin/bash
# A strong- and weak-scaling study, on nodes of its own so that the timings mean something.
#SBATCH --job-name=wpg-scaling
#SBATCH --ntasks=512
#SBATCH --cpus-per-task=1
#SBATCH --time=2:00:00
#SBATCH --output=%x-%j.log
#SBATCH --exclusive

# shellcheck source=jobs/common.sh
source "${WPG_JOBS:?queue this script with jobs/submit}/common.sh"
begin_job "$@"

for python in ${python:+"$python"} python3 /usr/bin/python3 ''; do
    [[ -n $python ]] || fail "no Python has h5py and matplotlib; name one in the site settings"
    "$python" -c 'import h5py, matplotlib' 2>/dev/null && break
done
folder=${output:-$base.scaling}
until_done "${folder%/}" "$python" "$WPG_JOBS/../bench/scaling.py" "$input" --output="$folder" \
    --program="$wpg_mpi" --launcher="$launcher" --cores=$((SLURM_NTASKS * SLURM_CPUS_PER_TASK))
