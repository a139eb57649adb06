"""OSC packets, byte by byte."""
import struct


def padded(text: str) -> bytes:
    return text.encode() + bytes(4 - len(text.encode()) % 4)


def osc(address: str, *arguments: int | float | str) -> bytes:
    codes = [{int: "i", float: "f", str: "s"}[type(each)] for each in arguments]
    return padded(address) + padded("," + "".join(codes)) + b"".join(
        padded(each) if isinstance(each, str) else struct.pack(">" + code, each)
        for code, each in zip(codes, arguments))


def bundle(unix_s: float | None, *elements: bytes) -> bytes:
    tag = 1 if unix_s is None else (2208988800 << 32) + round(unix_s * 2 ** 32)
    return b"#bundle\0" + struct.pack(">Q", tag) + b"".join(struct.pack(">I", len(each)) + each for each in elements)
