"""Sub-band features of a corpus."""

from collections.abc import Sequence
from dataclasses import replace

from fetools.errors import FetoolsError
from fetools.frontends.base import for_decoded_audio
from fetools.frontends.job import compute_features, warn_if_empty
from fetools.frontends.subband import Subband, SubbandOptions
from fetools.frontends.subband.streams import PLACEHOLDER, by_band
from fetools.frontends.writer import Features, FeatureWriter, StorageOptions
from fetools.paths import FileName
from fetools.running.audio_job import AudioJob, LoopOptions
from fetools.running.job import Tally
from fetools.tables.corpus import Utterance


def compute_subband_features(
    wav_rspecifier: FileName,
    feats_wspecifier: str,
    options: SubbandOptions = SubbandOptions(),
    *,
    loop: LoopOptions = LoopOptions(),
    storage: StorageOptions = StorageOptions(),
) -> Tally:
    """Write the stream `options.band`, or all streams by `{band}`, like `compute-subband-feats`.

    >>> fetools.compute_subband_features("scp:wav.scp", "ark:band{band}.ark").done
    8
    >>> dict(fetools.read_table("ark:band4.ark"))["one0"].shape
    (59, 4)
    """
    wspecifiers = by_band(feats_wspecifier, options.num_bands)
    if options.band is not None:
        table = wspecifiers[options.band]
        return compute_features(Subband, wav_rspecifier, table, options, loop=loop, storage=storage)
    if PLACEHOLDER not in feats_wspecifier:
        raise FetoolsError("choose a stream with --band=0 to 4, or put {band} in the wspecifier")

    with AudioJob(wav_rspecifier, loop, on_disk=True) as job:
        # The streams have the same frames, so only the first writes the frame counts.
        writers = [FeatureWriter(job, wspecifiers[0], storage)]
        uncounted = replace(storage, write_num_frames="")
        writers += [FeatureWriter(job, wspecifier, uncounted) for wspecifier in wspecifiers[1:]]
        front_end_for = job.per_rate(lambda rate: for_decoded_audio(Subband(rate, options)))

        def streams_of(utterance: Utterance) -> tuple[Sequence[Features], float]:
            key, samples, rate, _ = utterance
            subband = front_end_for(rate)
            if job.may_defer(utterance):
                return subband.streams_in_blocks(samples, key), subband.frame_shift
            streams = subband.streams(samples, key)
            warn_if_empty(key, streams[0])
            return streams, subband.frame_shift

        for key, (streams, frame_shift) in job.map(streams_of):
            with job.utterance(key):
                for writer, stream in zip(writers, streams, strict=True):
                    writer.write(key, stream, frame_shift)
    return job.tally
