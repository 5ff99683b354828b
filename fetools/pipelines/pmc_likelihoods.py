"""Frame log-likelihoods under a model that is compensated for each utterance."""

from dataclasses import replace

from fetools.arrays import Floats
from fetools.compensation.adaptive import AdaptiveModel, AdaptiveOptions
from fetools.io.corpus import Utterance
from fetools.io.model_files import ModelFile
from fetools.io.overlap import protecting_inputs
from fetools.paths import FileName
from fetools.pipelines.batch import Batch, Tally
from fetools.pipelines.clean_model import CleanModel, Features, Mean, ModelAtRate
from fetools.pipelines.features import warn_if_empty
from fetools.pipelines.loop import LoopOptions, Writer, compute_tables


@protecting_inputs()
def compute_pmc_likelihoods(
    model: ModelFile | FileName,
    wav_rspecifier: FileName,
    loglikes_wspecifier: str,
    features: Features = None,
    options: AdaptiveOptions | None = None,
    *,
    train_mean: Mean = None,
    loop: LoopOptions = LoopOptions(),
    read_model_folder: bool = True,
) -> Tally:
    """Write (frames, states) for each utterance, under the model compensated for its noise.

    This is `compute-pmc-likes`. `features` and `train_mean` are as for `compensate_model`.

    >>> words = "final.mdl", "scp:wav.scp", "ark:likes.ark", spec
    >>> fetools.compute_pmc_likelihoods(*words, train_mean="train.cmvn").done
    8
    """
    clean = CleanModel(model, features, train_mean, read_model_folder)
    stated = clean.spec.audio
    loop = replace(
        loop,
        sample_frequency=loop.sample_frequency or stated.sample_frequency,
        allow_downsample=loop.allow_downsample or stated.allow_downsample,
        allow_upsample=loop.allow_upsample or stated.allow_upsample,
        channel=stated.channel if loop.channel < 0 else loop.channel,
    )

    def make(rate: float) -> tuple[ModelAtRate, AdaptiveModel]:
        at_rate = clean.at_rate(rate)
        return at_rate, AdaptiveModel(at_rate.speech, at_rate.map, options)

    def process(
        tools: tuple[ModelAtRate, AdaptiveModel], utterance: Utterance
    ) -> tuple[Floats, float]:
        at_rate, adaptive = tools
        frames = at_rate.observe(utterance.samples, utterance.key)
        warn_if_empty(utterance.key, frames)
        return adaptive.log_likelihoods(frames), at_rate.frame_shift

    def open_outputs(batch: Batch) -> Writer[tuple[Floats, float]]:
        writer = batch.writer(loglikes_wspecifier)
        return lambda key, result: writer.write(key, result[0], frame_shift=result[1])

    return compute_tables(wav_rspecifier, loop, make, process, open_outputs)
