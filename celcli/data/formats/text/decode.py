"""Bytes to text, however the file was saved."""

import codecs
import math
import re
from functools import partial

from celcli.errors import CelcliError

_MARKED = ("utf-8", "utf-16", "utf-32")  # those that a byte-order mark shows
# Digits and separators are the same in every legacy code page, so one stands for all, and µ is never taken for
# another page's letter. Latin-1 is for the five bytes that Windows-1252 lacks.
_UNMARKED = ("ascii", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be", "cp1252", "latin-1")
_JUDGED_SIZE = 256  # bytes at the start that choose among the encodings in which the whole file is valid
_SAMPLE_SIZE = 4096
_CONTROL_CHARACTER = re.compile("[\x00-\x08\x0e-\x19\x1c-\x1f]")
_UPPER_CONTROL_CHARACTER = re.compile("[\x80-\x9f]")
_NOT_PLAIN_ASCII = re.compile(r"[^\t\n\r -~]")
_INVALID = 0.9  # what a byte that is no character adds to its count: less than garbling one letter would
_END_OF_FILE_PADDING = "\x1a\x00"


def decode(raw: bytes, name: str, encoding: str | None = None) -> str:
    """Return the text with \\n line ends and no byte-order mark; `name` is the file's, for messages.

    `encoding` is for a file that has no byte-order mark and is not UTF-8.
    """
    from charset_normalizer import from_bytes  # late, since a command that reads no text need not wait for it

    matches = from_bytes(
        raw,
        cp_isolation=[*_MARKED, *(_stated(encoding, name) if encoding else _UNMARKED)],
        steps=1,
        chunk_size=_JUDGED_SIZE,
        threshold=math.inf,  # or a table of numbers may be turned down for being unlike prose
        preemptive_behaviour=False,
    )
    if not matches:
        raise CelcliError(
            f"{name}: this is not valid {encoding}, so the file is binary, cut short or in another encoding. "
            "Save it again as UTF-8 text."
        )
    # The library looks for prose, and a table with "5100Å" in every row is less like prose than its misreadings are.
    # UTF-8 is always in the running, as one stray byte in a comment must not garble the rest.
    candidates = [match.encoding for match in matches] + ([] if encoding else ["utf-8"])
    codec = min(candidates, key=partial(_oddness, raw))
    text = raw.decode(codec, errors="replace").lstrip("\ufeff").rstrip(_END_OF_FILE_PADDING)
    if codec == "latin_1":  # it makes control characters of another code page's letters
        text = _UPPER_CONTROL_CHARACTER.sub("\ufffd", text)
    sample = text[:_SAMPLE_SIZE]
    if len(_CONTROL_CHARACTER.findall(sample)) > len(sample) // 100:
        raise CelcliError(f"{name}: this is binary data, not text. Check that it is the file you meant.")
    if "\x00" in text:
        line = text.count("\n", 0, text.index("\x00")) + 1
        raise CelcliError(f"{name}: line {line} holds a NUL, as binary data does. Remove it from the text.")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text


def _oddness(raw: bytes, encoding: str) -> float:
    """Return the fraction of the first characters that are not plain ASCII, with invalid ones counted nearly twice."""
    text = raw[:_SAMPLE_SIZE].decode(encoding, errors="replace")
    return (len(_NOT_PLAIN_ASCII.findall(text)) + _INVALID * text.count("\ufffd")) / max(len(text), 1)


def _stated(encoding: str, name: str) -> list[str]:
    """Return the codecs that a user's name for an encoding stands for: utf-16 is either byte order."""
    try:
        codec = codecs.lookup(encoding).name
    except (LookupError, ValueError):
        raise CelcliError(
            f"{name}: '{encoding}' is not a text encoding. Use a name such as utf-8, cp1252 or shift_jis."
        ) from None
    return [f"{codec}-le", f"{codec}-be"] if codec in ("utf-16", "utf-32") else [codec]
