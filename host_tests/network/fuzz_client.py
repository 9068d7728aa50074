"""Fuzz the MQTT client with atheris: `python -m host_tests.network.fuzz_client -max_total_time=60`."""

import sys

from host_tests.network.wire import NAME, Socket


def feed(data):
    """The first two bytes choose how the rest is cut and how fast time passes."""
    from tapgate.mqtt import Client, LinkError

    if len(data) < 2:
        return
    client, socket = Client(NAME), Socket(1 + data[0] ** 2)
    client.open(socket, [])
    socket.incoming, socket.ended = data[2:], True
    try:
        for _ in range(len(data) + 200):
            socket.bytes_read = 0
            message = client.step(data[1] * 8)
            assert socket.bytes_read <= 1203
            assert message is None or f"tapgate/{NAME}/in".encode() + message in data
            if message and client.can_publish():
                client.publish(message)
    except LinkError:
        return
    raise AssertionError("the client missed the end of the connection")


if __name__ == "__main__":
    import atheris

    with atheris.instrument_imports():
        import tapgate.mqtt  # noqa: F401
    atheris.Setup(sys.argv, feed)
    atheris.Fuzz()
