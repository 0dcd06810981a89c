"""Puts a Synapse inside the lab: names and ports lead where FEDLENS_LAB says, and nowhere else."""

import json
import os
import socket

lab = json.loads(os.environ["FEDLENS_LAB"])


def getaddrinfo(host, port, *_args, **_kwargs):
    places = lab["places"].get(f"{host}:{port}", [port] if host == "127.0.0.1" else [])
    if not places:
        raise socket.gaierror(socket.EAI_NONAME, "Name or service not known")
    return [(socket.AF_INET, socket.SOCK_STREAM, 6, "", ("127.0.0.1", place)) for place in places]


socket.getaddrinfo = getaddrinfo

from twisted.names import client  # noqa: E402 (Twisted takes its copy of getaddrinfo as it loads)

client.createResolver = lambda: client.Resolver(servers=[("127.0.0.1", lab["dnsPort"])])
