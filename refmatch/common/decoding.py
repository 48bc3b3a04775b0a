"""This works out which encoding a text file shows itself to have."""

import codecs
import re

# What Excel's plain "CSV" and Notepad's "ANSI" write in Western Europe and the Americas.
WESTERN = "cp1252"

# What text in another code page looks like when it is read as Western.
GARBLED = re.compile(
    r"[^\x00-\x7f\xc0-\xd6\xd8-\xf6\xf8-\xffŠšŽžŒœ\xa0\u2013\u2014\u2018\u2019\u201c\u201d«»°ºª€…]"
    r"|[\xc0-\xff]{3}|[a-z][\xc0-\xdeŠŽŒ]|\b[\xc0-\xff]{2}\b"
)

# The mark of UTF-32 begins like that of UTF-16, so it comes first.
_MARKS = {
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CHUNK = 1 << 20


def unicode_encoding(data: bytes) -> str | None:
    """Name the file's Unicode encoding, or return None for a code page, which shows no name."""
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    even, odd = data[0:400:2], data[1:400:2]
    for encoding, high, low in (("utf-16-le", odd, even), ("utf-16-be", even, odd)):
        if high.count(0) > len(high) / 8 + 2 * low.count(0):
            return encoding
    try:
        chunks = (data[start : start + _CHUNK] for start in range(0, len(data), _CHUNK))
        for _ in codecs.iterdecode(chunks, "utf-8"):
            pass
    except UnicodeDecodeError:
        return None
    return "utf-8"
