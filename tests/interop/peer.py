"""The client of `tally`, the example in docs/wire-format.md, speaking version 2 over TCP.

Usage: peer.py HOST PORT NUMBER...    It prints the total after each number. It needs cbor2.
It sends no heartbeats, so it suits only a session in which it is never idle for long.
"""
import os
import socket
import struct
import sys

import cbor2

FINGERPRINT = 0x080C7612EBE1E2CB
HEARTBEAT, FINISHED, ABORTED, ACKNOWLEDGED, GAVE_UP, QUESTION, PART, MESSAGE = range(8)
ADD, BYE, TOTAL = 0, 1, 0  # each direction numbers its own labels, in alphabetical order
NO_LIMIT = 2**64 - 1
LARGEST_BODY = 65536 - 5


def varint(number):
    return bytes([number]) if number < 128 else bytes([number % 128 + 128]) + varint(number // 128)


def string(text):
    return varint(len(text.encode())) + text.encode()


class Link:
    def __init__(self, address, role, peer):
        self.socket = socket.create_connection(address, timeout=60)
        self.input = self.socket.makefile("rb")
        self.frames_sent = self.frames_read = self.messages_read = 0
        self.write(
            b"partita\0\1\2" + struct.pack(">Q", FINGERPRINT) + string(role) + string(peer)
            + b"\1" + os.urandom(16) + varint(60_000) + varint(8 << 20)
            + b"\1" + struct.pack(">Q", NO_LIMIT) + b"\0\0\0"
        )
        answer = self.read()
        if not answer.startswith(b"partita\0") or answer[9] < 2:
            sys.exit(f"refused: {answer[8:].decode(errors='replace')}")

    def write(self, frame):
        self.socket.sendall(struct.pack(">I", len(frame)) + frame)

    def read(self):
        (length,) = struct.unpack(">I", self.input.read(4))
        return struct.unpack(f"{length}s", self.input.read(length))[0]

    def send_frame(self, kind, body=None):
        report = struct.pack(">QQ", self.messages_read, NO_LIMIT)
        self.write(struct.pack(">IB", self.frames_sent, kind) + (body or report))
        self.frames_sent += 1

    def next_frame(self):
        while True:
            frame = self.read()
            number, kind = struct.unpack(">IB", frame[:5])
            assert number == self.frames_read, "a frame was lost"
            self.frames_read += 1
            if kind == QUESTION:
                self.send_frame(HEARTBEAT)
            elif kind == ABORTED:
                text = frame[22 + (frame[21] >= 128):-1]  # after the report and the string's length
                sys.exit(f"the peer has aborted: {text.decode(errors='replace')}")
            elif kind != HEARTBEAT:
                return kind, frame[5:]

    def send(self, label, payload):
        message = varint(label) + cbor2.dumps(payload)
        while len(message) > LARGEST_BODY:
            self.send_frame(PART, message[:LARGEST_BODY])
            message = message[LARGEST_BODY:]
        self.send_frame(MESSAGE, message)

    def receive(self, label):
        kind, message = PART, b""
        while kind == PART:
            kind, body = self.next_frame()
            message += body
        assert kind == MESSAGE and message[0] == label, "the peer has left"
        self.messages_read += 1
        return cbor2.loads(message[1:])

    def finish(self, messages_sent):
        self.send_frame(FINISHED)
        kind, report = self.next_frame()
        assert kind in (FINISHED, ACKNOWLEDGED), "the peer has given up"
        assert struct.unpack(">QQ", report)[0] == messages_sent, "a message was lost"
        self.socket.shutdown(socket.SHUT_WR)
        self.input.read()


host, port, *numbers = sys.argv[1:]
link = Link((host, int(port)), "client", "server")
for number in map(int, numbers):
    link.send(ADD, [number, "é" * number])
    print(link.receive(TOTAL))
link.send(BYE, None)
link.finish(len(numbers) + 1)
