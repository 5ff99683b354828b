"""WPDAM features of a corpus."""

import numpy as np

from fetools.arrays import Bools
from fetools.errors import FetoolsError
from fetools.files.overlap import protecting_inputs
from fetools.frontends.base import for_decoded_audio
from fetools.frontends.wpdam import Wpdam, WpdamOptions
from fetools.frontends.wpdam.options import WIDE_RATE
from fetools.frontends.writer import Features, FeatureWriter, StorageOptions
from fetools.paths import FileName
from fetools.running.audio_job import LoopOptions, Writer, compute_tables, works_as_it_writes
from fetools.running.job import Batch, Tally
from fetools.tables.corpus import Utterance

_Result = tuple[Features, Bools, str]  # the features, the frames kept, and the bandwidth


@protecting_inputs()
def compute_wpdam_features(
    wav_rspecifier: FileName,
    feats_wspecifier: str,
    options: WpdamOptions | None = None,
    *,
    write_vad: str = "",
    loop: LoopOptions = LoopOptions(),
    storage: StorageOptions = StorageOptions(),
) -> Tally:
    """Write (frames, dim) for each utterance, as `compute-wpdam` does.

    `write_vad` is a wspecifier for vectors (all frames,) of 1 where dropping keeps a frame.

    >>> fetools.compute_wpdam_features("scp:wav.scp", "ark:out.ark", write_vad="ark:vad.ark").done
    8
    """
    model = Wpdam(WIDE_RATE, options).model  # read once, and any conflict refused before the audio
    first_keys: dict[str, str] = {}  # by bandwidth

    def process(front_end: Wpdam, utterance: Utterance) -> _Result:
        is_long = works_as_it_writes(utterance, loop)
        analyse = front_end.analyse_in_blocks if is_long else front_end.analyse
        features, kept = analyse(utterance.samples)
        return features, kept, front_end.settings.bandwidth

    def open_outputs(batch: Batch) -> Writer[_Result]:
        writer = FeatureWriter(batch, feats_wspecifier, storage)
        decisions = batch.optional_writer(write_vad)

        def write(key: str, result: _Result) -> None:
            features, kept, bandwidth = result
            if first_keys and bandwidth not in first_keys:
                raise FetoolsError(
                    f"the audio is {bandwidth}-band, unlike that of {min(first_keys.values())}, "
                    "so their features would not compare; give --bandwidth=narrow"
                )
            first_keys.setdefault(bandwidth, key)
            writer.write(key, features, Wpdam.frame_shift)
            if decisions:
                decisions.write(key, kept.astype(np.float32))

        return write

    return compute_tables(
        wav_rspecifier,
        loop,
        lambda rate: for_decoded_audio(Wpdam(rate, options, model)),
        process,
        open_outputs,
        any_rate=True,
        on_disk=True,
    )
