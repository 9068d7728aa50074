"""A socket, a radio and a broker's packets, as far as the door's client can tell."""

NAME = "0A1B2C3D"
CONNACK, SUBACK, PINGRESP, PINGREQ = b"\x20\2\0\0", b"\x90\3\0\1\0", b"\xd0\0", b"\xc0\0"
SETTINGS = {
    "name": NAME,
    "wifi": ["Workshop", "hunter2hunter2"],
    "broker": ["127.0.0.1", 1883],
    "logins": [["ada", "secret"], []],
}


def length(size):
    return bytes([size]) if size < 128 else bytes([size & 127 | 128]) + length(size >> 7)


def publish(payload, flags=0, topic="in"):
    name = f"tapgate/{NAME}/{topic}".encode()
    return (
        bytes([0x30 | flags]) + length(2 + len(name) + len(payload)) + bytes([0, len(name)]) + name + payload
    )


class Socket:
    """Non-blocking, as MicroPython's: None is "not now". It moves `piece` bytes a call."""

    def __init__(self, piece=10_000):
        self.incoming, self.sent, self.piece = b"", b"", piece
        self.closed = self.ended = self.full = False
        self.bytes_read = 0

    def setblocking(self, blocking):
        assert not blocking

    def connect(self, address):
        raise OSError(119)  # EINPROGRESS on an ESP32

    def write(self, data):
        if self.full:
            return None
        self.sent += data[: self.piece]
        return min(len(data), self.piece)

    def readinto(self, buffer, most):
        if not self.incoming:
            return 0 if self.ended else None
        count = min(len(buffer), most, self.piece, len(self.incoming))
        buffer[:count], self.incoming = self.incoming[:count], self.incoming[count:]
        self.bytes_read += count
        return count

    def close(self):
        self.closed = True


class Network:
    """Stands in for both the `socket` module and the radio, which is as strict as an ESP32's."""

    def __init__(self):
        self.sockets = []
        self.in_range, self.trying = True, False
        self.joins = 0

    def getaddrinfo(self, host, port):
        return [(2, 1, 0, "", (host, port))]

    def socket(self):
        self.sockets.append(Socket())
        return self.sockets[-1]

    def isconnected(self):
        return self.in_range and self.trying

    def connect(self, name, password):
        if self.trying:
            raise OSError("Wifi Internal Error")
        self.trying = True
        self.joins += 1

    def disconnect(self):
        self.trying = False
