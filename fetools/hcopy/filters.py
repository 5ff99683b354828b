"""Reading and writing files through shell commands: HWAVEFILTER and HTK's other filters."""

import os
import re
from collections.abc import Iterable
from io import BufferedReader

from fetools.errors import FetoolsError, about
from fetools.files.outputs import Chunk, Outputs, is_special
from fetools.files.pipe_copies import seekable_copy
from fetools.files.recordings import Content, check_replaceable
from fetools.files.streams import CommandFailed, open_file, read_command

_AROUND_NAME = re.compile(r"([\w./-]*)\$([\w./-]*)")
_NEW_FILE = re.compile(
    r"""(?!.*>>)(?:[^'"]|'[^'$]*'|"[^"$]*")*[\s>=](["']?)\$[\w.-]*\1([\s;&|].*)?"""
)
_PLAIN_NAME = re.compile(r"[\w@%+:,./-]+")
_QUOTED_OR_DOLLAR = re.compile(r"""'[^']*'|"(?:[^"\\]|\\.)*"|\\.|\$""", re.DOTALL)


def open_through(template: str, path: str) -> BufferedReader:
    """Open the output of the filter `template` for a file, or with no filter the file itself."""
    if not template:
        return open_file(path)
    command = filter_command(template, path)
    output, status = read_command(command, seekable_copy)
    if status:
        output.close()
        raise CommandFailed(command, status)
    return output


def files_read(template: str, path: str) -> set[str]:
    """The file, and any other files that the filter derives from its name, such as `$.gz`."""
    return {path, *_files_named(template, path)} if template else {path}


def read_through(template: str, path: str) -> bytes:
    with open_through(template, path) as stream:
        return stream.read()


def write_through(
    template: str,
    path: str,
    chunks: Iterable[Chunk],
    outputs: Outputs,
    content: Content = Content.OTHER,
) -> None:
    folder, name = os.path.split(path)
    if not template:
        outputs.finish(outputs.open_file(path, content), chunks)
    elif _writes_a_file(template) and os.path.isdir(folder or ".") and not is_special(path):
        # The filter's output, such as $.gz, stays in a staging folder until it is complete.
        stage = outputs.make_stage(folder)
        with about(path):
            outputs.finish(outputs.open("|" + filter_command(template, f"{stage}/{name}")), chunks)
        for made in os.listdir(stage):
            outputs.adopt(os.path.join(stage, made), os.path.join(folder, made), content)
    else:
        # There is no staged copy to compare with, so untagged audio counts as the user's own.
        content = Content.AUDIO if content is Content.UNTAGGED else content
        for made in _files_named(template, path):
            outputs.overlap.add_output(made)
            check_replaceable(made, content, outputs.overwrite)
        outputs.finish(outputs.open("|" + filter_command(template, path)), chunks)


def _files_named(template: str, path: str) -> list[str]:
    """The file names that words such as `$` and `$.gz` in the template expand to."""
    return [before + path + after for before, after in _AROUND_NAME.findall(template)]


def _writes_a_file(template: str) -> bool:
    """Whether the template has just one `$`, at the start of a word, and does not append."""
    return template.count("$") == 1 and bool(_NEW_FILE.fullmatch(template))


def filter_command(template: str, name: str) -> str:
    """Substitute a file name for each `$`, quoted so that the shell cannot interpret it."""
    name = "./" + name if name.startswith("-") else name
    if _PLAIN_NAME.fullmatch(name) or "$" not in template:
        return template.replace("$", name)

    def as_parameter(match: re.Match[str]) -> str:
        token = match[0]
        if "$" not in token:
            return token
        # A quoted string with spaces may be a command for a second shell, which would parse `name`.
        if re.search(r"[\s\\]", token):
            raise FetoolsError(f"the name {name!r} cannot safely go into the filter's {token}")
        return token.replace("$", {'"': "${1}", "'": "'\"$1\"'", "$": '"$1"'}[token[0]])

    quoted = "'" + name.replace("'", "'\\''") + "'"
    return f"set -- {quoted}; {_QUOTED_OR_DOLLAR.sub(as_parameter, template)}"
