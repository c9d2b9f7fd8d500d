#!/bin/bash
# A sweep on every node of a Slurm allocation. From the checkout, with .venv set up:
#
#   sbatch --nodes=4 docker/sweep.sbatch +experiment=paper
#
# Submit the same line again to resume. BDAM_ENVIRONMENT names another environment than .venv.
#SBATCH --job-name=bdam
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=1
#SBATCH --exclusive
#SBATCH --mem=0
#SBATCH --time=12:00:00
#SBATCH --signal=B:TERM@120
set -euo pipefail

PATH=${BDAM_ENVIRONMENT:-$PWD/.venv}/bin:$PATH
RAY_AUTH_TOKEN=$(python -c 'import secrets; print(secrets.token_hex(32))')
export PATH RAY_AUTH_TOKEN RAY_AUTH_MODE=token

# Slurm runs this script on the first node, so the sweep is on the head.
mapfile -t nodes < <(scontrol show hostnames "$SLURM_JOB_NODELIST")
host=${nodes[0]}
if [ ${#nodes[@]} = 1 ]; then # one node needs no network, so Ray stays on loopback
  export RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER=0
  host=127.0.0.1
fi
head=$host:$((20000 + SLURM_JOB_ID % 10000))

start() {
  srun --nodes=1 --ntasks=1 --nodelist="$2" --whole --cpu-bind=none docker/node.sh "$1" "$head" &
}

start head "${nodes[0]}"
for _ in $(seq 120); do
  (: <>"/dev/tcp/${head/://}") 2>/dev/null && break
  kill -0 $! 2>/dev/null || { echo "error: Ray's head did not start" >&2 && exit 3; }
  sleep 1
done
for node in "${nodes[@]:1}"; do
  start worker "$node"
done

# The sweep takes this shell's place, so it gets the TERM that warns of the time limit. Slurm then ends the nodes.
exec python -m runners.sweep "ray.address=$head" "ray.nodes=${#nodes[@]}" "$@"
