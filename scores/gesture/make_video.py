"""Draws gesture.avi: a disc that stands in for a hand, and circles faster and slower.

usage: python3 make_video.py [OUT.avi]
"""
import math
import struct
import sys
import zlib
from pathlib import Path

WIDTH, HEIGHT, RADIUS, FRAME_RATE = 160, 120, 9, 25
ORBIT_WIDTHS = 0.26
# Seconds, and the speed then in picture widths a second; it changes evenly in between.
SPEEDS = [(0, 0.0), (0.4, 0.25), (3, 0.25), (4, 0.55), (6, 0.55), (7, 0.95), (9, 0.95), (10, 0.4),
          (12, 0.4), (13, 0.7), (14, 0.7), (16, 0.15), (17, 0.15)]


def speed_at(time_s: float) -> float:
    (start_s, low), (end_s, high) = next(
        pair for pair in zip(SPEEDS, SPEEDS[1:]) if time_s <= pair[1][0])
    return low + (high - low) * (time_s - start_s) / (end_s - start_s)


def png(centre: tuple[float, float] | None) -> bytes:
    def shade(x: int, y: int) -> int:
        cover = RADIUS + 0.5 - math.dist(centre, (x + 0.5, y + 0.5)) if centre else 0
        return round(40 + 190 * min(1, max(0, cover)))

    def part(kind: bytes, data: bytes) -> bytes:
        checked = kind + data
        return struct.pack(">I", len(data)) + checked + struct.pack(">I", zlib.crc32(checked))

    rows = b"".join(bytes([0, *(shade(x, y) for x in range(WIDTH))]) for y in range(HEIGHT))
    return (b"\x89PNG\r\n\x1a\n" + part(b"IHDR", struct.pack(">2I5B", WIDTH, HEIGHT, 8, 0, 0, 0, 0))
            + part(b"IDAT", zlib.compress(rows, 9)) + part(b"IEND", b""))


def chunk(kind: bytes, data: bytes) -> bytes:
    return kind + struct.pack("<I", len(data)) + data + b"\0" * (len(data) % 2)


def avi(frames: list[bytes]) -> bytes:
    count, largest = len(frames), max(map(len, frames))
    main = struct.pack("<10I16x", 10 ** 6 // FRAME_RATE, 0, 0, 0x10, count, 0, 1, largest, WIDTH,
                       HEIGHT)
    stream = b"vidsMPNG" + struct.pack("<10I4H", 0, 0, 0, 1, FRAME_RATE, 0, count, largest, 0, 0,
                                       0, 0, WIDTH, HEIGHT)
    picture = struct.pack("<3I2H4s20x", 40, WIDTH, HEIGHT, 1, 24, b"MPNG")
    movie, index = b"movi", b""
    for frame in frames:
        index += b"00dc" + struct.pack("<3I", 0x10, len(movie), len(frame))
        movie += chunk(b"00dc", frame)
    headers = b"hdrl" + chunk(b"avih", main) + chunk(
        b"LIST", b"strl" + chunk(b"strh", stream) + chunk(b"strf", picture))
    return chunk(b"RIFF", b"AVI " + chunk(b"LIST", headers) + chunk(b"LIST", movie)
                 + chunk(b"idx1", index))


def main() -> None:
    frames = [png(None)] * 5
    angle = 0.0
    for number in range(len(frames), int(SPEEDS[-1][0] * FRAME_RATE)):
        angle += speed_at(number / FRAME_RATE) / FRAME_RATE / ORBIT_WIDTHS
        frames.append(png((WIDTH * (0.5 + ORBIT_WIDTHS * math.cos(angle)),
                           HEIGHT / 2 + WIDTH * ORBIT_WIDTHS * math.sin(angle))))
    path = Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).with_name("gesture.avi")
    path.write_bytes(avi(frames + [png(None)] * 5))


if __name__ == "__main__":
    main()
