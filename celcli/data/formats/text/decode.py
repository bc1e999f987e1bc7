"""Bytes to text, however the file was saved."""

import codecs
import re

from celcli.errors import CelcliError

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SAMPLE_SIZE = 4096
_CONTROL_CHARACTER = re.compile("[\x00-\x08\x0e-\x19\x1c-\x1f]")
_END_OF_FILE_PADDING = "\x1a\x00"


def decode(raw: bytes, name: str, encoding: str | None = None) -> str:
    """Return the text with \\n line ends and no byte-order mark; `name` is the file's, for messages.

    A byte-order mark outranks `encoding`. With neither, text that is not UTF-8 or UTF-16 is taken as
    Windows-1252: digits and separators are the same in every legacy code page.
    """
    codec = marked_encoding(raw) or encoding
    text = _decode_as(raw, name, codec) if codec else _decode_unmarked(raw)
    text = text.lstrip("\ufeff").rstrip(_END_OF_FILE_PADDING)
    sample = text[:_SAMPLE_SIZE]
    if len(_CONTROL_CHARACTER.findall(sample)) > len(sample) // 100:
        raise CelcliError(f"{name}: this is binary data, not text. Check that it is the file you meant.")
    if "\x00" in text:
        line = text.count("\n", 0, text.index("\x00")) + 1
        raise CelcliError(f"{name}: line {line} holds a NUL, as binary data does. Remove it from the text.")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text


def marked_encoding(raw: bytes) -> str | None:
    """Return the encoding that a byte-order mark shows, or the zero bytes of UTF-16 or UTF-32."""
    for mark, codec in _BYTE_ORDER_MARKS:
        if raw.startswith(mark):
            return codec
    sample = raw[:_SAMPLE_SIZE]
    for width, codec in (4, "utf-32"), (2, "utf-16"):
        lanes = [sample[offset::width] for offset in range(width)]
        mostly_zero = [lane.count(0) * 2 > len(lane) for lane in lanes]
        if all(mostly_zero[1:]) and not mostly_zero[0]:
            return f"{codec}-le"
        if all(mostly_zero[:-1]) and not mostly_zero[-1]:
            return f"{codec}-be"
    return None


def _decode_as(raw: bytes, name: str, codec: str) -> str:
    try:
        return raw.decode(codec)
    except UnicodeDecodeError as error:
        raise CelcliError(
            f"{name}: byte {error.start} is not valid {codec}, so the file is binary, cut short or in "
            "another encoding. Save it again as UTF-8 text."
        ) from None
    except (LookupError, ValueError):
        raise CelcliError(
            f"{name}: '{codec}' is not a text encoding. Use a name such as utf-8, cp1252 or shift_jis."
        ) from None


def _decode_unmarked(raw: bytes) -> str:
    try:
        return raw.decode("utf-8")
    except UnicodeDecodeError:
        return raw.decode("cp1252", errors="replace")
