"""What HTK's text formats share: files as editors save them, and quoted strings.

Names are bytes to HTK. Here they are `str`, decoded as UTF-8 with surrogate escapes, so that any
bytes survive a round trip.
"""

import os
import re

from htk_io.errors import HtkError

Path = str | os.PathLike[str]

STRING = rb""""(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*'|(?:[^\s"'\\]|\\.)(?:[^\s\\]|\\.)*"""
_STRING_OR_STRAY = re.compile(rb"(" + STRING + rb")|\S")
_ESCAPE = re.compile(rb"\\([0-3][0-7][0-7]|.)")
_NEEDS_ESCAPE = re.compile(rb'["\\]|[^ -~]')
_PLAIN_WORD = re.compile(r"[A-Za-z_!][!#-&(-\[\]-~]*")
_MISREAD_IF_BARE = re.compile(rb" |\A([-+]?[0-9.]+([eE][-+]?[0-9]+)?|///|#!MLF!#|)\Z")
_BYTE_ORDER_MARK = b"\xef\xbb\xbf"


def read_file(path: Path) -> bytes:
    """Return a file's bytes, or say in one line why there are none."""
    try:
        with open(path, "rb") as file:
            return file.read()
    except OSError as error:
        raise HtkError(f"{printable(os.fspath(path))}: cannot read: {error.strerror}") from None
    except ValueError:
        raise HtkError(f"{os.fspath(path)!r}: not a possible file name") from None


def write_file(path: Path, data: bytes) -> None:
    """Write a file, or say in one line why not."""
    try:
        with open(path, "wb") as file:
            file.write(data)
    except OSError as error:
        raise HtkError(f"{printable(os.fspath(path))}: cannot write: {error.strerror}") from None


def strip_mark(data: bytes, name: str) -> bytes:
    """Drop a UTF-8 byte-order mark, and refuse UTF-16."""
    head = data[:4]
    unmarked_utf16 = len(head) == 4 and b"\0\0" in (head[::2], head[1::2]) and any(head)
    if head[:2] in (b"\xff\xfe", b"\xfe\xff") or unmarked_utf16:
        raise HtkError(f"{name}: the file is UTF-16 or not text; save it as UTF-8")
    return data.removeprefix(_BYTE_ORDER_MARK)


def text_lines(data: bytes, name: str) -> list[bytes]:
    """Split a text file into lines, whatever their endings."""
    data = strip_mark(data, name)
    if b"\0" in data:
        line = data.count(b"\n", 0, data.index(b"\0")) + 1
        raise HtkError(f"{name}: line {line}: a zero byte; this is not a text file")
    # Files that were joined with cat carry their marks in the middle.
    return [line.removeprefix(_BYTE_ORDER_MARK) for line in data.splitlines()]


def decode(raw: bytes) -> str:
    return raw.decode("utf-8", "surrogateescape")


def encode(text: str) -> bytes:
    return text.encode("utf-8", "surrogateescape")


def printable(text: str) -> str:
    """Make text safe for a one-line message."""
    return text if text.isprintable() else repr(text)


def excerpt(raw: bytes) -> str:
    """Show the start of something unexpected."""
    return repr(raw[:40].decode("utf-8", "replace"))


def split_strings(line: bytes, place: str) -> list[bytes]:
    """Split a line into strings, leaving their quotes and escapes on."""
    strings: list[bytes] = []
    for match in _STRING_OR_STRAY.finditer(line):
        if match[1] is None:
            rest = excerpt(line[match.start() :])
            raise HtkError(f"{place}: unclosed quote or escape in {rest}; put \\ before it")
        strings.append(match[1])
    return strings


def unquote(string: bytes) -> str:
    """Return the text that a match of `STRING` stands for."""
    if string[:1] in (b'"', b"'"):
        string = string[1:-1]
    return decode(_ESCAPE.sub(_unescape, string) if b"\\" in string else string)


def quote(text: str) -> bytes:
    """Write text in double quotes, in printable ASCII."""
    return b'"' + _NEEDS_ESCAPE.sub(_escape, encode(text)) + b'"'


def quote_if_needed(text: str) -> bytes:
    """Write text bare where nothing could mistake it for a number or for syntax."""
    return encode(text) if _PLAIN_WORD.fullmatch(text) else quote(text)


def quote_label(text: str, mark: str, numeric_escapes: bool) -> bytes:
    """Write text as HTK writes a label: in `mark` if that is a quote, and else bare if it can be.

    HTK also leaves bare what it would misread, such as a number or a blank. We quote that.
    """
    raw = encode(text)
    if mark not in ("'", '"'):
        is_misread = _MISREAD_IF_BARE.search(raw) or (mark != "\\" and text[:1] in "'\"")
        mark = ("'" if text[:1] == '"' else '"') if is_misread else ""
    unprintable = rb"[^ -~]" if numeric_escapes else rb"[\0-\x1f]"
    marks = mark.encode() or rb"""\A["']"""
    escaped = re.sub(rb"\\|%s|%s" % (marks, unprintable), _escape, raw)
    return mark.encode() + escaped + mark.encode()


def _unescape(match: re.Match[bytes]) -> bytes:
    return bytes([int(match[1], 8)]) if len(match[1]) == 3 else match[1]


def _escape(match: re.Match[bytes]) -> bytes:
    return b"\\" + match[0] if match[0] in b"\"'\\" else b"\\%03o" % match[0][0]
