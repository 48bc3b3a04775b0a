"""An ending proves how a file with a given hash ended, though all the rest of it is destroyed.

SHA-256 takes a file in blocks of 64 bytes, and carries only a small state from one to the next. So
the state before the last blocks, with those blocks, still gives the file's hash, and nobody knows
how to find a state that gives it with other blocks. A manifest ends with its run's seal, and this
is how a hash noted before an erasure still vouches for that seal.

hashlib neither gives nor takes a state, so the step from block to block is written out here, from
FIPS 180-4, section 6.2.2. An erasure checks each ending against hashlib's result before it is used.
"""

import struct
from decimal import Decimal
from typing import Annotated

from pydantic import NonNegativeInt, StringConstraints

from refmatch.archive.records import Part

_BLOCK, _WORD = 64, 0xFFFFFFFF
_PRIMES = [n for n in range(2, 312) if all(n % factor for factor in range(2, n))]
# The standard's constants are the first 32 bits after the point of these roots.
_START = [int(Decimal(prime).sqrt() * 2**32) & _WORD for prime in _PRIMES[:8]]
_ROUNDS = [int(Decimal(prime) ** (Decimal(1) / 3) * 2**32) & _WORD for prime in _PRIMES]


class Ending(Part):
    blocks_before: NonNegativeInt
    state: Annotated[str, StringConstraints(pattern="^[0-9a-f]{64}$")]
    last_bytes: Annotated[str, StringConstraints(pattern="^([0-9a-f]{2})*$")]

    @classmethod
    def of(cls, data: bytes, at_least: int) -> "Ending":
        """Keep that many bytes of the end, and those before them in the same block."""
        blocks = max(len(data) - at_least, 0) // _BLOCK
        state = _after(_START, data[: blocks * _BLOCK])
        return cls(blocks_before=blocks, state=state, last_bytes=data[blocks * _BLOCK :].hex())

    @property
    def end(self) -> bytes:
        return bytes.fromhex(self.last_bytes)

    @property
    def sha256(self) -> str:
        """Give the hash of the whole file."""
        length = self.blocks_before * _BLOCK + len(self.end)
        padding = b"\x80" + bytes(-(length + 9) % _BLOCK) + (8 * length).to_bytes(8, "big")
        return _after(list(struct.unpack(">8I", bytes.fromhex(self.state))), self.end + padding)


def _after(state: list[int], blocks: bytes) -> str:
    for block in struct.iter_unpack(">16I", blocks):
        words = list(block)
        for _ in range(48):
            early = _turned(words[-15], 7, 18) ^ words[-15] >> 3
            late = _turned(words[-2], 17, 19) ^ words[-2] >> 10
            words.append((words[-16] + early + words[-7] + late) & _WORD)
        a, b, c, d, e, f, g, h = state
        for constant, word in zip(_ROUNDS, words, strict=True):
            first = h + _turned(e, 6, 11, 25) + (e & f ^ ~e & g) + constant + word
            second = _turned(a, 2, 13, 22) + (a & b ^ a & c ^ b & c)
            a, b, c, d, e, f, g, h = (first + second) & _WORD, a, b, c, (d + first) & _WORD, e, f, g
        ends = (a, b, c, d, e, f, g, h)
        state = [(old + new) & _WORD for old, new in zip(state, ends, strict=True)]
    return struct.pack(">8I", *state).hex()


def _turned(word: int, *distances: int) -> int:
    """Rotate a word to the right by each distance, and combine the results by exclusive or."""
    result = 0
    for distance in distances:
        result ^= word >> distance | word << 32 - distance
    return result & _WORD
