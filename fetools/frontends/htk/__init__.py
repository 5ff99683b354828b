"""HCopy's mathematics: from samples to features, and from features to other features."""

from fetools.frontends.htk.coder import HtkCoder
from fetools.frontends.htk.settings import HtkSettings, Target
from fetools.frontends.htk.statuses import HcopyError

__all__ = ["HcopyError", "HtkCoder", "HtkSettings", "Target"]
