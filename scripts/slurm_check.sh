#!/usr/bin/env bash
# Runs an analysis and a simulation on a real one-node Slurm, and shows that the results have the bytes of a local run.
#
# Needs root, `make setup`, and Debian's slurmctld, slurmd, slurm-client, munge and iproute2. The cluster lives in
# namespaces of its own: it has no network but loopback, changes nothing on the machine, and ends with this script.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
if [[ ${1:-} != inside ]]; then
  exec unshare --net --uts --mount --pid --fork --mount-proc --kill-child "$0" inside
fi

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
hostname localhost
ip link set lo up
ip address add 127.0.0.2/8 dev lo
for folder in /etc/slurm /run; do mount -t tmpfs tmpfs "$folder"; done
mkdir -p /run/munge /run/slurm/{state,spool}
cat >/etc/slurm/slurm.conf <<CONF
ClusterName=check
SlurmctldHost=localhost
SlurmUser=root
AuthType=auth/munge
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_Core_Memory
SlurmdParameters=config_overrides
StateSaveLocation=/run/slurm/state
SlurmdSpoolDir=/run/slurm/spool
JobCompType=jobcomp/filetxt
JobCompLoc=$scratch/jobs.txt
SlurmctldLogFile=$scratch/slurmctld.log
SlurmdLogFile=$scratch/slurmd.log
NodeName=localhost CPUs=4 RealMemory=8000 State=UNKNOWN
PartitionName=all Nodes=localhost Default=YES MaxTime=INFINITE State=UP
CONF
mungekey --create --keyfile /run/munge/key
munged --force --key-file /run/munge/key --log-file "$scratch/munge.log" --seed-file /run/munge/seed
slurmctld
slurmd
for _ in $(seq 60); do [[ $(sinfo -h -o %T) == idle ]] && break || sleep 1; done

rmst=${RMST:-$root/.venv/bin/rmst}
export SOURCE_DATE_EPOCH=1750000000
# This cluster keeps no accounts, and its jobs are short.
cluster=(--profile slurm --slurm-status-command squeue --slurm-no-account --slurm-init-seconds-before-status-checks 2
  --seconds-between-status-checks 2)
for job in "run config/config.yaml" "simulate ${STUDY:-config/simulations/my-trial.yaml}"; do
  read -r command file <<<"$job"
  "$rmst" "$command" "$root/$file" --out "$scratch/local-$command" >/dev/null
  "$rmst" "$command" "$root/$file" --out "$scratch/slurm-$command" -- "${cluster[@]}" >"$scratch/said"
  "$rmst" verify "$scratch/slurm-$command" >/dev/null
  # The seal and the record of the machine say where a run took place. All else must be the same.
  diff -r -x 'audit.*' -x manifest.json -x ro-crate-metadata.json -x environment.json "$scratch"/{local,slurm}-"$command"
  echo "rmst $command: $(find "$scratch/slurm-$command" -type f | wc -l) files, the same bytes as a local run," \
    "in $(grep -c JobState=COMPLETED "$scratch/jobs.txt") Slurm jobs"
  : >"$scratch/jobs.txt"
done
