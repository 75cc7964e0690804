"""Records and refuses every look-up or connection beyond loopback, before anything is sent.

It sees what goes through Python's sockets, which is how Ray makes its metadata and usage requests.
"""

import ipaddress
import json
import os
import socket
import sys

# For each audit event, which of its arguments holds the host or the address.
_PLACES = {
    "socket.getaddrinfo": 0,
    "socket.gethostbyname": 0,
    "socket.gethostbyaddr": 0,
    "socket.getnameinfo": 0,
    "socket.connect": 1,
    "socket.sendto": 1,
    "socket.sendmsg": 1,
}


class BeyondLoopbackError(PermissionError):
    pass


def is_loopback(host):
    if host is None:  # a look-up of this machine, to bind to
        return True
    text = os.fsdecode(host)
    try:
        address = ipaddress.ip_address(text)
    except ValueError:
        return text == "localhost"
    return (getattr(address, "ipv4_mapped", None) or address).is_loopback


class Guard:
    def __init__(self, log):
        self.log = log

    def note(self, **record):
        with open(self.log, "a") as file:
            file.write(json.dumps(record | {"command": " ".join(sys.orig_argv)}) + "\n")

    def __call__(self, event, arguments):
        if event not in _PLACES:
            return
        target = arguments[_PLACES[event]]
        if _PLACES[event] == 1 and not isinstance(target, tuple):
            return  # the path of a Unix socket, or a socket that is already connected
        host = target[0] if isinstance(target, tuple) else target
        if not is_loopback(host):
            self.note(refused=event, host=os.fsdecode(host))
            raise BeyondLoopbackError(f"{event} to {host!r} would leave this machine")

    def checking_first(self, method):
        """These methods look a name up before they raise their audit event."""

        def checked(sock, *arguments):
            self("socket.connect", (sock, arguments[-1]))
            return method(sock, *arguments)

        return checked


def install(log):
    guard = Guard(log)
    sys.addaudithook(guard)
    for name in ("connect", "connect_ex", "sendto"):
        setattr(socket.socket, name, guard.checking_first(getattr(socket.socket, name)))
    guard.note(home=os.path.expanduser("~"))
