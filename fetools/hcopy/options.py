"""The options that correspond to HCopy's command-line flags."""

from collections.abc import Sequence
from dataclasses import dataclass

from fetools.hcopy.coding import HcopyError, statuses


@dataclass(frozen=True, kw_only=True)
class CopyOptions:
    """HCopy's flags. Times are in units of 100 ns.

    Labels are copied along with the data if `copy_labels` or a label option is set.

    >>> first_half = fetools.CopyOptions(end=5_000_000, target_format="WAV")
    >>> fetools.copy_htk_files([("speech.wav", "half.wav")], options=first_half)
    >>> fetools.read_audio("half.wav").samples.shape
    (4000, 1)
    """

    source_format: str | None = None  # -F
    target_format: str | None = None  # -O
    start: float = 0  # -s
    end: float = 0  # -e
    margin: float = 0  # -m
    named_label: tuple[str, int] | None = None  # -x
    label_range: tuple[int, int] | None = None  # -n
    label_level: int = 1  # -a
    source_mlfs: Sequence[str] = ()  # -I
    source_label_folder: str | None = None  # -L
    label_extension: str = "lab"  # -X
    target_mlf: str | None = None  # -i
    target_label_folder: str | None = None  # -l
    source_label_format: str | None = None  # -G
    target_label_format: str | None = None  # -P
    copy_labels: bool = False
    overwrite: bool = False  # --overwrite=true

    def __post_init__(self) -> None:
        cuts = [self.named_label, self.label_range, self.start or self.end]
        if sum(map(bool, cuts)) > 1:
            raise HcopyError("cut by only one of -x, -n, and -s with -e", statuses.USAGE)
        if min(self.start, self.margin) < 0 or self.label_level < 1:
            message = "the start and the margin count from 0, and the level of labels from 1"
            raise HcopyError(message, statuses.OUT_OF_RANGE)

    @property
    def uses_labels(self) -> bool:
        sources = self.source_mlfs or self.source_label_folder or self.source_label_format
        targets = self.target_mlf or self.target_label_folder or self.target_label_format
        is_cut = self.named_label or self.label_range
        has_extension = self.label_extension != "lab"
        return bool(self.copy_labels or sources or targets or is_cut or has_extension)
