"""This writes a command so that it can be pasted into a shell."""

import re
import shlex
import sys
from collections.abc import Iterable


def command_line(words: Iterable[str], platform: str = sys.platform) -> str:
    """Write a command that the platform's shell reads back as these words."""
    return " ".join(map(_for_windows, words)) if platform == "win32" else shlex.join(words)


def _for_windows(word: str) -> str:
    """Quote a word for cmd.exe, which knows only double quotes."""
    if re.fullmatch(r"[\w./:=\\-]+", word):
        return word
    # A backslash would escape a quotation mark that follows it, so it is doubled there.
    escaped = re.sub(r'(\\+)(?="|\Z)', r"\1\1", word).replace('"', '""')
    return f'"{escaped}"'
