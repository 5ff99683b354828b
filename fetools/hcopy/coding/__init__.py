"""HCopy's mathematics: from samples to features, and from features to other features."""

from fetools.hcopy.coding.coder import HtkCoder
from fetools.hcopy.coding.settings import HtkSettings, Target
from fetools.hcopy.coding.statuses import HcopyError

__all__ = ["HcopyError", "HtkCoder", "HtkSettings", "Target"]
