#!/usr/bin/env bash
# Runs a command against a one-node Slurm cluster that lives only as long as the command.
#
# Usage, as root: with_slurm.sh COMMAND...
# Needs Debian's slurmctld, slurmd, slurm-client, munge and iproute2. All of it runs in a network
# namespace of its own, which has a loopback interface and no other.

set -euo pipefail

if [[ -z ${IN_SLURM_NAMESPACE:-} ]]; then
  IN_SLURM_NAMESPACE=1 exec unshare --net "$0" "$@"
fi
ip link set lo up
ip address add 127.0.0.2/8 dev lo # without a second address, the resolver offers no IPv4 at all

state=$(mktemp -d)
daemons=()
stop() {
  kill "${daemons[@]}" 2> /dev/null || true
  wait
  rm -rf "$state"
}
trap stop EXIT

node=$(hostname -s)
export SLURM_CONF=$state/slurm.conf
cat > "$SLURM_CONF" << EOF
ClusterName=test
SlurmctldHost=$node(127.0.0.1)
SlurmUser=root
AuthInfo=socket=$state/munge.socket
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
StateSaveLocation=$state
SlurmdSpoolDir=$state/spool
SlurmctldPidFile=$state/slurmctld.pid
SlurmdPidFile=$state/slurmd.pid
NodeName=$node NodeAddr=127.0.0.1 CPUs=2 RealMemory=4000
PartitionName=shared Nodes=$node Default=YES State=UP
EOF

start() {
  "$@" > "$state/$1.log" 2>&1 &
  daemons+=($!)
}

# Waits a minute at most for a command to succeed.
await() {
  for _ in {1..300}; do
    "$@" && return
    sleep 0.2
  done
  tail "$state"/*.log >&2
  exit 1
}

is_idle() {
  [[ $(sinfo --noheader --format=%T 2> /dev/null) == idle ]]
}

chmod 755 "$state"
mungekey --create --keyfile="$state/munge.key"
start munged --foreground --key-file="$state/munge.key" --socket="$state/munge.socket" \
  --pid-file="$state/munge.pid" --seed-file="$state/munge.seed"
await test -S "$state/munge.socket"
start slurmctld -D
start slurmd -D
await is_idle

"$@"
