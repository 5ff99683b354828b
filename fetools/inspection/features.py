"""Describing features, and other matrices and vectors."""

from collections import Counter

import htk_io
from fetools.errors import FetoolsError
from fetools.htk_errors import htk_errors
from fetools.inspection.summaries import Facts, counted, duration, spread
from fetools.tables.arrays import ArrayTable
from fetools.tables.htk import parse_in_either_order


def of_table(table: ArrayTable) -> Facts:
    contents, sizes, kinds, periods = (Counter[str]() for _ in range(4))
    lengths = []
    for _, array in table:
        lengths.append(len(array))
        if array.ndim == 2 and array.size:
            sizes[str(array.shape[1])] += 1
            is_statistics = len(array) == 2 and array[1, -1] == 0 and array[0, -1] >= 1
            contents["CMVN statistics" if is_statistics else "features"] += 1
        elif array.size:
            contents["integer vectors" if array.dtype.kind == "i" else "vectors"] += 1
        if table.htk_file:
            kinds[str(table.htk_file.kind)] += 1
            periods[_period(table.htk_file)] += 1
    if not lengths:
        raise FetoolsError(f"{table.name} has no entries")
    facts = {"content": counted(contents) if contents else "empty matrices"}
    rows = "frames" if "features" in contents else "rows" if sizes else "length"
    if len(lengths) > 1:
        facts["content"] += f", {len(lengths)} entries"
    if "features" in contents:
        facts["kind"] = counted(kinds) if kinds else "not recorded"
    if list(contents) == ["CMVN statistics"]:
        return facts | {"size": counted(Counter(str(int(size) - 1) for size in sizes.elements()))}
    if sizes:
        facts["size"] = counted(sizes)
    facts[rows] = str(sum(lengths))
    if len(lengths) > 1:
        facts[rows] += f" in all; each {spread(lengths, '.0f')}"
    if "features" in contents:
        facts["period"] = counted(periods) if periods else "not recorded"
    if num_empty := lengths.count(0):
        facts["empty"] = str(num_empty)
    return facts


@htk_errors()
def of_htk_file(name: str, data: bytes) -> Facts:
    file = parse_in_either_order(data, name)
    length = duration(len(file.data) * file.period / 1e7)
    if file.kind.base == "WAVEFORM":
        rate = f"{1e7 / file.period:.0f} Hz" if file.period else "not recorded"
        return {"content": "audio", "format": "HTK", "sample rate": rate, "length": length}
    marks = {"HTK": True, "compressed": file.compressed, "with a checksum": file.checksum}
    return {
        "content": "features",
        "format": ", ".join(mark for mark, applies in marks.items() if applies),
        "kind": str(file.kind),
        "size": str(file.data.shape[1]),
        "frames": str(len(file.data)),
        "period": _period(file),
        "length": length,
    }


def _period(file: htk_io.Parameters) -> str:
    return f"{file.period / 1e4:g} ms"
