#!/usr/bin/env bash
# Runs the quick config on a one-node Slurm and on one local core, and fails unless the tables are the same.
# Opt-in. Run it as root, after `make env` and `apt-get install slurm-wlm munge iproute2`.
# The cluster lives in a scratch folder, and in a network namespace that has only a loopback interface.
set -euo pipefail
if [[ ${1:-} != inside ]]; then
    ip netns add "srmd-$$"
    trap 'ip netns delete "srmd-$$"' EXIT
    ip netns exec "srmd-$$" "$0" inside
    exit
fi
ip link set lo up
ip address add 127.0.1.1/8 dev lo # With 127.0.0.1 alone, glibc takes IPv4 to be absent.

project=$(realpath "$(dirname "$0")/..")
scratch=$(mktemp -d)
chmod 755 "$scratch"
export PATH=$project/.venv/bin:$PATH SLURM_CONF=$scratch/slurm.conf
export SRMD_DATA_DIR
SRMD_DATA_DIR=$(realpath "${SRMD_DATA_DIR:-$project/data}")
trap 'kill $(jobs -p) 2>/dev/null; wait; echo "Logs and results are in $scratch"' EXIT

node=$(hostname -s)
cat >"$SLURM_CONF" <<CONF
ClusterName=srmd
SlurmctldHost=$node(127.0.0.1)
SlurmUser=root
AuthInfo=socket=$scratch/munge.socket
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
StateSaveLocation=$scratch/state
SlurmdSpoolDir=$scratch/spool
SlurmctldPidFile=$scratch/slurmctld.pid
SlurmdPidFile=$scratch/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SchedulerParameters=batch_sched_delay=0
SlurmdParameters=config_overrides
MinJobAge=3600
EnforcePartLimits=ALL
NodeName=$node NodeAddr=127.0.0.1 CPUs=8 RealMemory=16000
PartitionName=main Nodes=$node Default=YES State=UP
CONF
# No plugin above uses control groups. Naming version 1 stops slurmd from looking for them.
echo CgroupPlugin=cgroup/v1 >"$scratch/cgroup.conf"
mkdir "$scratch"/{state,spool,bin}
# The executor clears SLURM_* from a job's environment, so srun gets its configuration from a wrapper.
printf '#!/bin/sh\nSLURM_CONF=%q exec %q "$@"\n' "$SLURM_CONF" "$(command -v srun)" >"$scratch/bin/srun"
chmod +x "$scratch/bin/srun"
PATH=$scratch/bin:$PATH

mungekey --create --keyfile "$scratch/munge.key"
munged --foreground --socket "$scratch/munge.socket" --key-file "$scratch/munge.key" \
    --pid-file "$scratch/munge.pid" --seed-file "$scratch/munge.seed" 2>"$scratch/munged.log" &
sleep 1
slurmctld -D 2>"$scratch/slurmctld.log" &
slurmd -D 2>"$scratch/slurmd.log" &
timeout 60 srun true

for place in cluster local; do
    mkdir "$scratch/$place"
    cp -r "$project"/{Snakefile,config,envs,profiles,workflow} "$scratch/$place"
done
(cd "$scratch/local" && exec snakemake --cores 1 --configfile config/quick.yaml --quiet all) &
local_run=$!
cd "$scratch/cluster"
# There is no accounting database here, so the plugin asks squeue.
snakemake --profile workflow/profiles/slurm --configfile config/quick.yaml --slurm-status-command squeue \
    --slurm-no-account --slurm-init-seconds-before-status-checks 5 --seconds-between-status-checks 2
wait "$local_run"

diff -r "$scratch"/{cluster,local}/results/tables
echo "$(squeue --noheader --states COMPLETED | wc -l) Slurm jobs completed;" \
    "all $(find results/tables -type f | wc -l) table files are the same as the local ones."
