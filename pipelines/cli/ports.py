"""The local ports on which the servers listen."""

import socket

from methods.errors import InputError


def check_free(port: int) -> None:
    """Refuse a port that cannot be listened on."""
    try:
        socket.create_server(("127.0.0.1", port)).close()
    except OSError:
        raise InputError(
            f"Port {port} is in use, or not allowed. Choose another with --port."
        ) from None


def is_listening(port: int) -> bool:
    """Whether a server answers on a local port."""
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0
