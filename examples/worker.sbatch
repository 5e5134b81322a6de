#!/bin/bash
# Twenty workers of eight cores each:  sbatch examples/worker.sbatch ~/tspbench-data/broker
#SBATCH --job-name=tspbench
#SBATCH --array=1-20
#SBATCH --ntasks=1
#SBATCH --cpus-per-task=8
#SBATCH --hint=nomultithread
#SBATCH --mem-per-cpu=4G
#SBATCH --time=72:00:00
#SBATCH --requeue

# The worker takes its slots and memory from the allocation. `exec` lets it get Slurm's SIGTERM itself, on
# which it hands back its work at once.
exec tspbench worker --broker-file "$1" --patience 600
