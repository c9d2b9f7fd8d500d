#!/bin/sh
# Runs one node of a Ray cluster until it is stopped. bdam's environment must be on PATH.
#
#   node.sh head   HOST:PORT [OPTION ...]    HOST is this machine's name or address, as the other nodes reach it
#   node.sh worker HOST:PORT [OPTION ...]    HOST is the head's
#
# The options go to `ray start`. Every node, and the sweep, needs the same RAY_AUTH_TOKEN or RAY_AUTH_TOKEN_PATH.
set -eu

case "${1:-} ${2:-}" in
  "head "*:* | "worker "*:*) role=$1 host=${2%:*} port=${2##*:} && shift 2 ;;
  *) echo "usage: $0 head|worker HOST:PORT [OPTION ...]" >&2 && exit 2 ;;
esac
if [ -z "${RAY_AUTH_TOKEN:-}${RAY_AUTH_TOKEN_PATH:-}" ]; then
  echo "error: set RAY_AUTH_TOKEN to a long random text, the same on every node" >&2
  exit 2
fi
export RAY_AUTH_MODE=token RAY_USAGE_STATS_ENABLED=0 RAY_USAGE_STATS_REPORT_URL=disabled
export RAY_worker_niceness=0 # else any other busy program takes nearly all of a run's time limit

# By default all users share Ray's folder, and the first one's keeps the others out. Its sockets need a short path.
private=$(mktemp -d /tmp/bdam-XXXXXX)

if [ "$role" = worker ]; then
  exec ray start --block --temp-dir "$private" --address "$host:$port" "$@"
fi

# The head is told its address, so it need not find it by opening a socket towards a public one.
address=$(python -c 'import socket, sys; print(socket.gethostbyname(sys.argv[1]))' "$host")
case "$host $address" in
  "localhost "* | 127.*) ;;
  *" 127."*) # Debian maps a machine's own name to loopback, which no other node can reach.
    address=$(hostname -I | tr ' ' '\n' | grep -m 1 -F .) || {
      echo "error: $host is a loopback address here, and this machine has no other" >&2 && exit 2
    }
    echo "$host is a loopback address here, so the head takes $address. To choose another, give it as HOST." >&2 ;;
esac
# Only this file stops the head's probes for a cloud, so the head gets a home of its own. Runs get the real one back.
echo '{}' >"$private/ray_bootstrap_config.yaml"
export BDAM_HOME="$HOME" PYTHONUSERBASE="${PYTHONUSERBASE:-$HOME/.local}"
export HOME="$private" RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER=0
exec ray start --block --temp-dir "$private" --head --node-ip-address "$address" --port "$port" \
  --include-dashboard=false "$@"
