#!/usr/bin/env python3
"""Runs redis-benchmark in turns against this server, mini-redis's and real Redis, on loopback.

usage: bench.py REDIS_EXAMPLE MINI_REDIS_SERVER

The arguments are the paths of optimised builds. redis-server and redis-benchmark must be on the PATH.
"""

import contextlib
import csv
import socket
import subprocess
import sys
import time

# Other work on the machine can only slow a run down, so the best of several counts.
ROUNDS = 7
# For each depth of pipeline, how many requests make one run.
REQUESTS = {1: 15_000, 16: 16_000}


def start(command, stack):
    """Starts a server on a free port, and gives the port once it listens."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    server = stack.enter_context(subprocess.Popen([*command, "--port", str(port)], stdout=subprocess.DEVNULL))
    stack.callback(server.kill)
    while server.poll() is None:
        with contextlib.suppress(ConnectionRefusedError), socket.create_connection(("127.0.0.1", port)):
            return port
        time.sleep(0.05)
    sys.exit(f"{command[0]} did not start")


def measure(port, depth):
    """Gives the requests per second for SET and for GET."""
    flags = f"-h 127.0.0.1 -p {port} -t set,get -c 50 -P {depth} -n {REQUESTS[depth]} --csv"
    run = subprocess.run(["redis-benchmark", *flags.split()], capture_output=True, text=True, check=True)
    return {row[0]: float(row[1]) for row in csv.reader(run.stdout.splitlines()) if row[0] in ("SET", "GET")}


def main(example, mini_redis):
    commands = [[example], [mini_redis], ["redis-server", "--bind", "127.0.0.1", "--save", ""]]
    print(f"requests per second with 50 clients, the best of {ROUNDS} runs")
    print(f"{'':16}{'example':>10}{'mini-redis':>12}{'Redis':>10}{'/ mini-redis':>14}{'/ Redis':>9}")
    with contextlib.ExitStack() as stack:
        ports = [start(command, stack) for command in commands]
        for depth in REQUESTS:
            rounds = [[measure(port, depth) for port in ports] for _ in range(ROUNDS)]
            for test in "SET", "GET":
                ours, mini, real = (max(run[test] for run in runs) for runs in zip(*rounds))
                name = test if depth == 1 else f"{test}, {depth} at once"
                print(f"{name:16}{ours:10.0f}{mini:12.0f}{real:10.0f}{ours / mini:14.2f}{ours / real:9.2f}", flush=True)


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    main(*sys.argv[1:])
