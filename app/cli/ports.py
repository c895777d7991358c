import socket


def free_port(host: str, port: int) -> int:
    """`port`, or any if it is 0. Raises OSError if it can't be listened on."""
    with socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET) as probe:
        return int(probe.getsockname()[1])
