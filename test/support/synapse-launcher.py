"""Imports Synapse once, and forks a homeserver or a worker for each line of JSON on standard input.

Importing is most of what it costs to start Synapse, whose own Complement tests fork it for the same reason.
Each fork connects to the loopback port that its line names, and writes its standard error there. It stops when the
other side ends that connection, so none outlives its test.
"""

import contextlib
import gc
import importlib
import json
import os
import signal
import socket
import sqlite3
import sys
import threading
import time

gc.disable()

real_getaddrinfo = socket.getaddrinfo
real_connect = sqlite3.connect

# From FEDLENS_LAB. Where it is set, names and ports lead where it says, and nowhere else.
lab = None


def places():
    """The ports on 127.0.0.1 behind each HOST:PORT, or "silence". A file of them can change while Synapse runs."""
    if "placesFile" not in lab:
        return lab["places"]
    with open(lab["placesFile"], encoding="utf8") as file:
        return json.load(file)


def getaddrinfo(host, port, *args, **kwargs):
    if lab is None:
        return real_getaddrinfo(host, port, *args, **kwargs)
    # Twisted hands over the Unicode form of a name, which the real function encodes in this way.
    name = host.encode("idna").decode() if isinstance(host, str) else host.decode()
    if name.isdigit():
        name = socket.inet_ntoa(socket.inet_aton(name))
    ports = places().get(f"{name}:{port}", [port] if name in ("127.0.0.1", "localhost") else [])
    if ports == "silence":
        # As long as glibc waits for a resolver that never answers.
        time.sleep(10)
        raise socket.gaierror(socket.EAI_AGAIN, "Temporary failure in name resolution")
    if not ports:
        raise socket.gaierror(socket.EAI_NONAME, "Name or service not known")
    return [(socket.AF_INET, socket.SOCK_STREAM, 6, "", ("127.0.0.1", each)) for each in ports]


def connect_without_fsync(*args, **kwargs):
    connection = real_connect(*args, **kwargs)
    connection.execute("PRAGMA synchronous = OFF")
    return connection


# Before the imports below, since Twisted takes its copy of getaddrinfo as it loads.
socket.getaddrinfo = getaddrinfo
sqlite3.connect = connect_without_fsync

from synapse.app.complement_fork_proxied_reactor import ProxiedReactor
from twisted.internet import default
from twisted.internet.main import installReactor

# Forks must not share a reactor, so Synapse is imported with a placeholder that each fork fills.
placeholder = ProxiedReactor()
installReactor(placeholder)

import synapse.app.homeserver
from twisted.names import client

gc.freeze()


def stop_at_end_of(connection):
    with contextlib.suppress(ConnectionError):
        connection.recv(1)
    os.kill(os.getpid(), signal.SIGTERM)


def run(app, args, cwd, env, port):
    global lab
    connection = socket.create_connection(("127.0.0.1", port))
    os.dup2(connection.fileno(), sys.stderr.fileno())
    threading.Thread(target=stop_at_end_of, args=[connection], daemon=True).start()

    os.chdir(cwd)
    os.environ.clear()
    os.environ.update(env)
    sys.argv = [app, *args]
    if "FEDLENS_LAB" in env:
        lab = json.loads(env["FEDLENS_LAB"])
        client.createResolver = lambda: client.Resolver(servers=[("127.0.0.1", lab["dnsPort"])])

    del sys.modules["twisted.internet.reactor"]
    default.install()
    placeholder._install_real_reactor(sys.modules["twisted.internet.reactor"])
    importlib.import_module(app).main()


signal.signal(signal.SIGCHLD, signal.SIG_IGN)
for line in sys.stdin:
    if os.fork() == 0:
        run(**json.loads(line))
        break
