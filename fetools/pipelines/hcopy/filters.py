"""Files read and written through the shell commands of HWAVEFILTER and its like."""

import re
from collections.abc import Iterable

from fetools.errors import FetoolsError
from fetools.io.outputs import Chunk, Outputs
from fetools.io.overlap import note_input, note_output
from fetools.io.streams import CommandFailed, open_file, read_command

_NAME_ALONE = re.compile(r"""(?<![\w./-])\$["']?(\s|;|$)""")
_PLAIN_NAME = re.compile(r"[\w@%+:,./-]+")
_QUOTED_OR_DOLLAR = re.compile(r"""'[^']*'|"(?:[^"\\]|\\.)*"|\\.|\$""", re.DOTALL)


def read_through(template: str, path: str) -> bytes:
    """A file's bytes, or what the filter makes of it if there is one."""
    if not template:
        with open_file(path) as stream:
            return stream.read()
    note_input(path, path)
    command = filter_command(template, path)
    data, status = read_command(command)
    if status:
        raise CommandFailed(command, status)
    return data


def write_through(template: str, path: str, chunks: Iterable[Chunk], outputs: Outputs) -> None:
    if template:
        if _NAME_ALONE.search(template):  # otherwise it writes another file, such as $.gz
            note_output(path)
        output = outputs.open("|" + filter_command(template, path))
    else:
        output = outputs.open_file(path)
    outputs.finish(output, chunks)


def filter_command(template: str, name: str) -> str:
    """Put a file's name for each `$`, so that the shell never takes the name for syntax."""
    name = "./" + name if name.startswith("-") else name
    if _PLAIN_NAME.fullmatch(name) or "$" not in template:
        return template.replace("$", name)

    def as_parameter(match: re.Match[str]) -> str:
        piece = match[0]
        if "$" not in piece:
            return piece
        # A quotation with blanks may be a command for another shell, which would parse the name.
        if re.search(r"[\s\\]", piece):
            raise FetoolsError(f"the name {name!r} cannot safely go into the filter's {piece}")
        return piece.replace("$", {'"': "${1}", "'": "'\"$1\"'", "$": '"$1"'}[piece[0]])

    quoted = "'" + name.replace("'", "'\\''") + "'"
    return f"set -- {quoted}; {_QUOTED_OR_DOLLAR.sub(as_parameter, template)}"
