"""Listening addresses, with plain errors."""

import errno
import ipaddress
import os
import socket

from tspbench.base.errors import InputError

LOOPBACK = "127.0.0.1"


class PortInUseError(InputError):
    """Another program listens there."""


def listen(host: str, port: int, flag: str) -> socket.socket:
    try:
        family = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0][0]
        return socket.create_server((host, port), family=family, backlog=1024)
    except (OSError, OverflowError, UnicodeError) as error:
        if (code := getattr(error, "errno", None) or 0) == errno.EADDRINUSE:
            raise PortInUseError(f"port {port} on {host} is in use; choose another with {flag}") from None
        # A failed look-up of the host has a negative code, which `strerror` does not know.
        reason = os.strerror(code) if code > 0 else getattr(error, "strerror", error)
        raise InputError(f"cannot listen on {host}, port {port}: {reason}") from None


def for_this_machine(address: str) -> str:
    """Return how a URL names a listening address, for programs on this machine."""
    if ipaddress.ip_address(address).is_unspecified:
        address = "::1" if ":" in address else LOOPBACK
    return f"[{address}]" if ":" in address else address


def for_other_machines(address: str) -> str:
    return socket.gethostname() if ipaddress.ip_address(address).is_unspecified else for_this_machine(address)
