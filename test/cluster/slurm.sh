# shellcheck shell=bash
# A private Slurm of one node, with its own key, ports and state. It listens on loopback only.

install_packages() {
  local command missing=
  for command in slurmctld slurmd sbatch munged snakemake; do
    command -v $command >/dev/null || missing=yes
  done
  [[ -z $missing ]] && return
  apt-get update -qq
  DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends \
    slurmctld slurmd slurm-client munge snakemake >/dev/null
}

# The daemons bind to the address of the host's name.
name_is_loopback() {
  [[ $(getent ahostsv4 "$(hostname)" | awk 'NR == 1 { print $1 }') == 127.* ]]
}

# listeners PORT prints the kernel's hexadecimal address of each socket that listens on it.
listeners() {
  cat /proc/net/tcp /proc/net/tcp6 2>/dev/null |
    awk -v port="$(printf %04X "$1")" '$4 == "0A" && split($2, a, ":") && a[2] == port { print a[1] }'
}

# start_slurm DIR sets SLURM_CONF and slurm_port. Slurmd has the next port.
start_slurm() {
  local dir=$1 host address
  host=$(hostname -s)
  address=$(getent ahostsv4 "$(hostname)" | awk 'NR == 1 { print $1 }')
  slurm_port=$((20000 + RANDOM % 10000))
  while [[ -n $(listeners $slurm_port)$(listeners $((slurm_port + 1))) ]]; do slurm_port=$((slurm_port + 2)); done
  mkdir -p "$dir/state" "$dir/spool"
  (umask 077 && head -c 128 /dev/urandom >"$dir/munge.key")
  munged --force --key-file="$dir/munge.key" --socket="$dir/munge.socket" --pid-file="$dir/munged.pid" \
    --log-file="$dir/munged.log" --seed-file="$dir/munge.seed"
  export SLURM_CONF=$dir/slurm.conf
  cat >"$SLURM_CONF" <<CONF
ClusterName=qscan
SlurmUser=root
SlurmctldHost=$host($address)
SlurmctldPort=$slurm_port
SlurmdPort=$((slurm_port + 1))
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
AuthInfo=socket=$dir/munge.socket
StateSaveLocation=$dir/state
SlurmdSpoolDir=$dir/spool
SlurmctldPidFile=$dir/slurmctld.pid
SlurmdPidFile=$dir/slurmd.pid
SlurmctldLogFile=$dir/slurmctld.log
SlurmdLogFile=$dir/slurmd.log
MailProg=/bin/true
MpiDefault=none
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_Core_Memory
MaxArraySize=4
SchedulerParameters=batch_sched_delay=0,sched_min_interval=0,sched_interval=1
SlurmdParameters=config_overrides
NodeName=$host NodeAddr=$address CPUs=16 RealMemory=32000
PartitionName=main Nodes=ALL Default=YES
PartitionName=other Nodes=ALL
CONF
  slurmctld
  slurmd
  for _ in $(seq 100); do
    [[ $(sinfo --noheader --partition=main --format=%T 2>/dev/null) == idle ]] && return
    sleep 0.2
  done
  tail "$dir"/*.log >&2
  return 1
}

stop_slurm() {
  local dir=$1 daemon pid
  if [[ ${SLURM_CONF-} == "$dir/slurm.conf" ]]; then
    timeout 5 scancel --user=root 2>/dev/null || true
    for _ in $(seq 25); do
      [[ -n $(timeout 5 squeue --noheader 2>/dev/null) ]] || break
      sleep 0.2
    done
  fi
  for daemon in slurmd slurmctld munged; do
    pid=$(cat "$dir/$daemon.pid" 2>/dev/null) || continue
    kill "$pid" 2>/dev/null || continue
    for _ in $(seq 50); do
      is_running "$pid" || break
      sleep 0.1
    done
    if is_running "$pid"; then kill -KILL "$pid" || true; fi
  done
}

# In a container nothing may reap a daemon that has ended.
is_running() { grep -qs '^State:\s*[^Z[:space:]]' "/proc/$1/status"; }
