"""Puts a Synapse inside the lab: names and ports lead where FEDLENS_LAB says, and nowhere else."""

import json
import os
import socket
import time

lab = json.loads(os.environ["FEDLENS_LAB"])


def places():
    """The ports on 127.0.0.1 behind each HOST:PORT, or "silence". A file of them can change while Synapse runs."""
    if "placesFile" not in lab:
        return lab["places"]
    with open(lab["placesFile"], encoding="utf8") as file:
        return json.load(file)


def getaddrinfo(host, port, *_args, **_kwargs):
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


socket.getaddrinfo = getaddrinfo

from twisted.names import client  # noqa: E402 (Twisted takes its copy of getaddrinfo as it loads)

client.createResolver = lambda: client.Resolver(servers=[("127.0.0.1", lab["dnsPort"])])
