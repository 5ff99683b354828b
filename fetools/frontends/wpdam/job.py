"""WPDAM features of a corpus."""

import numpy as np

from fetools.arrays import Bools
from fetools.errors import FetoolsError
from fetools.frontends.base import for_decoded_audio
from fetools.frontends.wpdam import Wpdam, WpdamOptions
from fetools.frontends.wpdam.options import WIDE_RATE
from fetools.frontends.writer import Features, FeatureWriter, StorageOptions
from fetools.paths import FileName
from fetools.running.audio_job import AudioJob, LoopOptions
from fetools.running.job import Tally
from fetools.tables.corpus import Utterance


def compute_wpdam_features(
    wav_rspecifier: FileName,
    feats_wspecifier: str,
    options: WpdamOptions | None = None,
    *,
    write_vad: str = "",
    loop: LoopOptions = LoopOptions(),
    storage: StorageOptions = StorageOptions(),
) -> Tally:
    """Write a matrix (frames, dim) for each utterance, as `compute-wpdam` does.

    `write_vad` is a wspecifier for vectors over all frames: 1 if dropping keeps the frame, else 0.

    >>> fetools.compute_wpdam_features("scp:wav.scp", "ark:out.ark", write_vad="ark:vad.ark").done
    8
    """
    model = Wpdam(WIDE_RATE, options).model  # read once, and checked before any audio is read
    inputs = [options.model if options else None]
    with AudioJob(wav_rspecifier, loop, inputs, any_rate=True, on_disk=True) as job:
        writer = FeatureWriter(job, feats_wspecifier, storage)
        vad_writer = job.optional_writer(write_vad)
        front_end_for = job.per_rate(lambda rate: for_decoded_audio(Wpdam(rate, options, model)))

        def analyse(utterance: Utterance) -> tuple[Features, Bools, str]:
            wpdam = front_end_for(utterance.rate)
            method = wpdam.analyse_in_blocks if job.may_defer(utterance) else wpdam.analyse
            features, is_kept = method(utterance.samples)
            return features, is_kept, wpdam.settings.bandwidth

        first_keys: dict[str, str] = {}  # by bandwidth
        for key, (features, is_kept, bandwidth) in job.map(analyse):
            with job.utterance(key):
                if first_keys and bandwidth not in first_keys:
                    raise FetoolsError(
                        f"the audio is {bandwidth}-band, unlike that of {min(first_keys.values())}"
                        ", so their features would not compare; give --bandwidth=narrow"
                    )
                first_keys.setdefault(bandwidth, key)
                writer.write(key, features, Wpdam.frame_shift)
                if vad_writer:
                    vad_writer.write(key, is_kept.astype(np.float32))
    return job.tally
