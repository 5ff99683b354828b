"""Computing a table of features from a corpus, with any front end."""

from collections.abc import Sized
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from fetools.errors import FetoolsError, log
from fetools.frontends.base import FrontEnd, for_decoded_audio
from fetools.frontends.writer import Features, FeatureWriter, StorageOptions
from fetools.options import Options, option, resolved_options
from fetools.paths import FileName
from fetools.running.audio_job import AudioJob, LoopOptions
from fetools.running.job import Tally
from fetools.tables.corpus import Utterance
from fetools.tables.reader import NumberTable

_CACHED_FRONT_ENDS = 64


@dataclass(frozen=True, kw_only=True)
class KaldiProgramOptions(Options, title="From Kaldi's recipes"):
    """The options that Kaldi's feature programs take besides those of the front end.

    >>> kaldi = fetools.KaldiProgramOptions(vtln_map="ark:echo speech 1.1 |")
    >>> fetools.compute_features(fetools.Mfcc, "speech.wav", "ark:out.ark", kaldi=kaldi).done
    1
    """

    vtln_map: str = option("", "Rspecifier of warp factors by key, over --vtln-warp")
    utt2spk: str = option("", "Rspecifier of speakers, if --vtln-map is by speaker")
    debug_mel: bool = option(False, "Accepted for Kaldi's configs; no effect")
    max_feature_vectors: int = option(-1, "Accepted for Kaldi's configs; no effect")

    def _check(self) -> None:
        if self.utt2spk and not self.vtln_map:
            raise FetoolsError("--utt2spk is of use only with --vtln-map")


def compute_features(
    front_end_type: type[FrontEnd[Any]],
    wav_rspecifier: FileName,
    feats_wspecifier: str,
    options: Options | None = None,
    *,
    kaldi: KaldiProgramOptions = KaldiProgramOptions(),
    loop: LoopOptions = LoopOptions(),
    storage: StorageOptions = StorageOptions(),
) -> Tally:
    """Write a matrix (frames, dim) for each utterance, as `compute-mfcc` and similar commands do.

    >>> options = fetools.MfdwcOptions(delta_order=1)
    >>> fetools.compute_features(fetools.Mfdwc, "scp:wav.scp", "ark,scp:out.ark,out.scp", options)
    Tally(done=8, skipped=0)
    """
    options = resolved_options(front_end_type.options_type, options)
    kind = htk_kind_of(front_end_type, options, storage)

    inputs = [kaldi.vtln_map, kaldi.utt2spk, getattr(options, "model", None)]
    any_rate = front_end_type.native_rate is not None
    on_disk = front_end_type.__module__.startswith("fetools.")  # a user's class may need an array
    job = AudioJob(wav_rspecifier, loop, inputs, any_rate=any_rate, on_disk=on_disk)
    warps = _VtlnMap(kaldi, job) if kaldi.vtln_map else None

    @lru_cache(_CACHED_FRONT_ENDS)
    def front_end_for(rate: float, warp: float | None) -> FrontEnd[Any]:
        warped: dict[str, Any] = {} if warp is None else {"vtln_warp": warp}
        return for_decoded_audio(front_end_type(rate, options, **warped))

    def features_of(utterance: Utterance) -> tuple[Features, float]:
        front_end = front_end_for(utterance.rate, warps.of(utterance.key) if warps else None)
        if job.may_defer(utterance):
            return front_end.blocks(utterance.samples, utterance.key), front_end.frame_shift
        features = front_end(utterance.samples, utterance.key)
        warn_if_empty(utterance.key, features)
        return features, front_end.frame_shift

    with job:
        writer = FeatureWriter(job, feats_wspecifier, storage)
        for key, (features, frame_shift) in job.map(features_of):
            with job.utterance(key):
                writer.write(key, features, frame_shift, kind)
    return job.tally


def warn_if_empty(key: str, matrix: Sized) -> None:
    if not len(matrix):
        log.warning(f"key {key}: shorter than a frame; its matrix has no rows")


def htk_kind_of(front_end_type: type[FrontEnd[Any]], options: Any, storage: StorageOptions) -> str:
    """Return the parameter kind for an HTK header: USER unless the columns are in HTK's order.

    With --output-format=htk it is instead the kind that Kaldi writes, even where that is wrong.
    """
    base = front_end_type.htk_base
    if base == "USER" or options.delta_order > 3:
        return "USER"
    copies_kaldi = storage.output_format == "htk"
    level = "_E" if options.use_energy else "_0" if base == "MFCC" or copies_kaldi else ""
    if level and not (options.htk_compat or copies_kaldi):
        return "USER"  # the energy or C0 comes first, but HTK expects it last
    return base + level + "".join(["_D", "_A", "_T"][: options.delta_order])


class _VtlnMap:
    def __init__(self, options: KaldiProgramOptions, job: AudioJob) -> None:
        self._name, self._is_by_speaker = options.vtln_map, bool(options.utt2spk)
        self._warps = dict(NumberTable(options.vtln_map))
        self._speakers = job.speakers(options.utt2spk)

    def of(self, key: str) -> float:
        if self._speakers and (self._is_by_speaker or key not in self._warps):
            key = self._speakers.of(key)
        if key not in self._warps:
            raise FetoolsError(f"{self._name} has no warp factor for {key}")
        return self._warps[key]
