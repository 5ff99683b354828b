from fetools.commands.common.command import Command
from fetools.frontends.conversion_job import ConvertOptions, convert_features
from fetools.frontends.writer import StorageOptions


@Command.featuring("delta_order", "htk_kind", "frame_shift", "compress")
def run(
    feats_rspecifier: str,
    feats_wspecifier: str,
    *,
    options: ConvertOptions,
    storage: StorageOptions,
) -> None:
    """Copy matrices or vectors between any two tables, Kaldi's or HTK's.

    Examples:
      convert-feats scp:feats.scp htk:features
      convert-feats --compress=true htk:train.scp ark,scp:feats.ark,feats.scp
    """
    convert_features(feats_rspecifier, feats_wspecifier, options, storage=storage)
