"""Sub-band features of a corpus."""

from collections.abc import Sequence
from dataclasses import replace

from fetools.errors import FetoolsError
from fetools.files.overlap import protecting_inputs
from fetools.frontends.base import for_decoded_audio
from fetools.frontends.job import compute_features, warn_if_empty
from fetools.frontends.subband import Subband, SubbandOptions
from fetools.frontends.subband.streams import PLACEHOLDER, by_band
from fetools.frontends.writer import Features, FeatureWriter, StorageOptions
from fetools.paths import FileName
from fetools.running.audio_job import LoopOptions, Writer, compute_tables, works_as_it_writes
from fetools.running.job import Batch, Tally
from fetools.tables.corpus import Utterance


@protecting_inputs()
def compute_subband_features(
    wav_rspecifier: FileName,
    feats_wspecifier: str,
    options: SubbandOptions = SubbandOptions(),
    *,
    loop: LoopOptions = LoopOptions(),
    storage: StorageOptions = StorageOptions(),
) -> Tally:
    """Write the stream `options.band` or, for `{band}`, all: `compute-subband-feats`.

    >>> fetools.compute_subband_features("scp:wav.scp", "ark:band{band}.ark").done
    8
    >>> dict(fetools.read_table("ark:band4.ark"))["one0"].shape
    (59, 4)
    """
    wspecifiers = by_band(feats_wspecifier, options.num_bands)
    if options.band is not None:
        chosen = wspecifiers[options.band]
        return compute_features(
            Subband, wav_rspecifier, chosen, options, loop=loop, storage=storage
        )
    if PLACEHOLDER not in feats_wspecifier:
        raise FetoolsError("choose a stream with --band=0 to 4, or put {band} in the wspecifier")

    def process(front_end: Subband, utterance: Utterance) -> tuple[Sequence[Features], float]:
        if works_as_it_writes(utterance, loop):
            blocks = front_end.streams_in_blocks(utterance.samples, utterance.key)
            return blocks, front_end.frame_shift
        streams = front_end.streams(utterance.samples, utterance.key)
        warn_if_empty(utterance.key, streams[0])
        return streams, front_end.frame_shift

    def open_outputs(batch: Batch) -> Writer[tuple[Sequence[Features], float]]:
        # The streams have the same frames, so one table of their number does for all.
        writers = [FeatureWriter(batch, wspecifiers[0], storage)]
        uncounted = replace(storage, write_num_frames="")
        writers += [FeatureWriter(batch, wspecifier, uncounted) for wspecifier in wspecifiers[1:]]

        def write(key: str, result: tuple[Sequence[Features], float]) -> None:
            streams, frame_shift = result
            for writer, stream in zip(writers, streams, strict=True):
                writer.write(key, stream, frame_shift)

        return write

    return compute_tables(
        wav_rspecifier,
        loop,
        lambda rate: for_decoded_audio(Subband(rate, options)),
        process,
        open_outputs,
        on_disk=True,
    )
