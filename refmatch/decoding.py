"""Which encoding a text file shows itself to have."""

import codecs

# What Excel's plain "CSV" and Notepad's "ANSI" write in Western Europe and the Americas.
WESTERN = "cp1252"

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
    """None for a code page, which nothing in a file identifies."""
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
