#!/bin/bash
# Run a command beside a real SLURM of two nodes, both on this machine.
# Needs root, and a network namespace of its own (`unshare --net`): srun listens on all addresses.
set -euo pipefail

if [ "$(ip -oneline link | grep -c 'state UP')" != 0 ]; then
    echo "start this under 'unshare --net', as 'make test-slurm' does" >&2
    exit 2
fi
ip link set lo up
ip address add 127.0.0.2/8 dev lo

scratch=$(mktemp -d)
chmod 755 "$scratch"
host=$(hostname -s)
daemons=()
finish() {
    scancel --user=root 2>/dev/null || true
    for _ in $(seq 20); do [ -z "$(squeue -h 2>/dev/null)" ] && break; sleep 1; done
    kill "${daemons[@]}" 2>/dev/null || true
    wait
    rm -rf "$scratch"
}
trap finish EXIT

export SLURM_CONF=$scratch/slurm.conf OMPI_MCA_oob_tcp_if_include=lo OMPI_MCA_btl_tcp_if_include=lo
mkdir "$scratch/state" "$scratch/spool-n1" "$scratch/spool-n2"
# A short-lived credential lets a requeued job start again in seconds, not minutes.
cat > "$SLURM_CONF" <<CONF
ClusterName=test
SlurmctldHost=$host(127.0.0.1)
SlurmUser=root
AuthInfo=socket=$scratch/munge.sock,cred_expire=5
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
StateSaveLocation=$scratch/state
SlurmdSpoolDir=$scratch/spool-%n
SlurmctldPidFile=$scratch/slurmctld.pid
SlurmdPidFile=$scratch/slurmd-%n.pid
SlurmctldLogFile=$scratch/slurmctld.log
SlurmdLogFile=$scratch/slurmd-%n.log
ProctrackType=proctrack/linuxproc
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0,sched_interval=1
MailProg=/bin/true
KillWait=5
NodeName=n1 NodeHostname=$host NodeAddr=127.0.0.1 Port=6821 CPUs=9 RealMemory=16000
NodeName=n2 NodeHostname=$host NodeAddr=127.0.0.1 Port=6822 CPUs=9 RealMemory=16000
PartitionName=p Nodes=n1,n2 Default=YES State=UP
CONF

mungekey --create --keyfile="$scratch/munge.key"
munged --foreground --key-file="$scratch/munge.key" --socket="$scratch/munge.sock" \
    --pid-file="$scratch/munged.pid" --seed-file="$scratch/munged.seed" 2>"$scratch/munged.log" &
daemons+=($!)
for _ in $(seq 100); do [ -S "$scratch/munge.sock" ] && break; sleep 0.1; done
slurmctld -D -c 2>/dev/null &
daemons+=($!)
for node in n1 n2; do
    slurmd -D -N $node 2>/dev/null &
    daemons+=($!)
done

is_up() { [ "$(sinfo -h -t idle -o %D 2>/dev/null)" = 2 ]; }
for _ in $(seq 60); do is_up && break; sleep 0.5; done
is_up || { tail -n 20 "$scratch"/*.log >&2; exit 1; }

"$@"
