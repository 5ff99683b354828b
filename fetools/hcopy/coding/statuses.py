"""HCopy's error numbers. The exit status is the error number modulo 256."""

from functools import cache
from typing import NoReturn

from fetools.errors import FetoolsError, Raising
from htk_io import HtkError

START_UP = 1000
UNKNOWN_SOURCE = 1011
BAD_WAVEFORM = 1013
NOT_SAVED = 1014
USAGE = 1019
EMPTY_CUT = 1030
LABEL_MISMATCH = 1031
SOURCE_MISMATCH = 1032
BAD_SOURCE = 1050
NOT_A_NUMBER = 5021
OUT_OF_RANGE = 5022
NO_WAVEFORM = 6210
NO_SIDE_FILE = 6310
BAD_STYLE = 6321
BAD_CONVERSION = 6322
BAD_DATA = 6350
BAD_SETTING = 6371
BAD_SIDE = 6376
NO_LABELS = 6510
NO_SUCH_LABEL = 6571


class HcopyError(FetoolsError):
    """Bad input, with the error number that HCopy reports for it."""

    def __init__(self, message: str, number: int = BAD_SETTING) -> None:
        super().__init__(message)
        self.number = number


@cache
def failing_as(number: int) -> Raising:
    """Give this number to input errors raised inside, except an HcopyError or a BAD_DATA error."""
    return Raising(_raise_as, number)


def _raise_as(error: BaseException, number: int) -> NoReturn:
    if isinstance(error, HcopyError) or not isinstance(error, FetoolsError | HtkError):
        raise error
    is_final = getattr(error, "number", None) == BAD_DATA
    raise HcopyError(str(error), BAD_DATA if is_final else number) from None
