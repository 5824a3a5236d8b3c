# A throwaway PostgreSQL cluster on loopback, gone when the script ends. It exports the variables that the tests read.

start_postgres() {
    compgen -G '/usr/lib/postgresql/*/bin/initdb' >/dev/null || apt_install postgresql
    local bin port owner=""
    bin=$(printf '%s\n' /usr/lib/postgresql/*/bin | sort -V | tail -n 1)
    port=$(python3 -c 'import socket; s = socket.socket(); s.bind(("127.0.0.1", 0)); print(s.getsockname()[1])')
    cluster=$(mktemp -d /tmp/slashgate-postgres.XXXXXX)
    # PostgreSQL does not run as root.
    if ((EUID == 0)); then
        chown postgres "$cluster"
        owner="runuser -u postgres --"
    fi

    export PATH="$PATH:$bin"
    export SLASHGATE_TEST_POSTGRES="postgres://postgres@127.0.0.1:$port"
    export SLASHGATE_TEST_PG_CTL="env --chdir=/ $owner $bin/pg_ctl --silent --wait --pgdata $cluster/data --log $cluster/log"
    trap '$SLASHGATE_TEST_PG_CTL stop --mode immediate || true; rm -rf "$cluster"' EXIT

    env --chdir=/ $owner "$bin/initdb" --auth trust --username postgres --encoding UTF8 --locale C "$cluster/data" >/dev/null
    cat >>"$cluster/data/postgresql.conf" <<SETTINGS
listen_addresses = '127.0.0.1'
port = $port
unix_socket_directories = ''
max_connections = 400
SETTINGS
    $SLASHGATE_TEST_PG_CTL start
}
