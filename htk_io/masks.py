"""HTK's name patterns: `*` matches anything, `?` one character, and in masks `%` keeps one."""


def match_mask(mask: str, name: str, *, keep: str = "%") -> str | None:
    """Return the characters of `name` that stand under each `keep`, or None if it does not match.

    >>> match_mask("*/%%%_*.wav", "data/abc_01.wav")
    'abc'
    """
    # In HTK each star takes as much as it can, which is as little as it can when read backwards.
    kept = _match_leftmost(mask[::-1], name[::-1], keep)
    return kept and kept[::-1]


def _match_leftmost(mask: str, name: str, keep: str) -> str | None:
    first, *pieces = mask.split("*")
    if not pieces:
        return _match_at(first, name, 0, keep) if len(first) == len(name) else None
    *middle, last = pieces
    position, end = len(first), len(name) - len(last)
    if position > end:
        return None
    kept = [_match_at(first, name, 0, keep)]
    # The leftmost place for each piece never spoils a match, so nothing is tried twice.
    for piece in middle:
        for start in range(position, end - len(piece) + 1):
            if (found := _match_at(piece, name, start, keep)) is not None:
                kept.append(found)
                position = start + len(piece)
                break
        else:
            return None
    kept.append(_match_at(last, name, end, keep))
    return None if None in kept else "".join(filter(None, kept))


def _match_at(piece: str, name: str, start: int, keep: str) -> str | None:
    kept = ""
    for wanted, character in zip(piece, name[start : start + len(piece)], strict=True):
        if wanted == keep:
            kept += character
        elif wanted not in ("?", character):
            return None
    return kept
