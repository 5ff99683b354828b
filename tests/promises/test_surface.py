"""What a release offered is still there. api.txt may only grow."""

import pytest
from surface import broken, promised, surface


def test_every_promise_holds():
    assert broken(promised(), surface()) == [], "add the better name beside the old one"


def test_every_public_fact_is_promised():
    assert sorted(surface() - promised()) == [], "run make api"


@pytest.mark.parametrize(
    ("old", "new", "is_broken"),
    [
        ("c --a is int, default '1'", "c --a is int, default '2'", True),
        ("c --a goes up to 9", "c --a goes up to 8", True),
        ("c --a goes up to 9", "c --a goes up to inf", False),
        ("c --a goes down to 0", "c --a goes down to 1", True),
        ("f() requires a", "f() requires a b", True),
        ("f() requires a b", "f() requires a", False),
        ("f() takes a at 0", "f() takes a at 1", True),
    ],
)
def test_what_counts_as_a_break(old, new, is_broken):
    assert broken({old}, {new}) == ([old] if is_broken else [])
