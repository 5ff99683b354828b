"""Frame log-likelihoods under a model that is compensated for each speaker or utterance."""

from dataclasses import replace

from fetools.compensation.adaptive import AdaptiveOptions
from fetools.compensation.clean_model.cmvn import Mean
from fetools.compensation.clean_model.model import CleanModel, Features
from fetools.compensation.exact_likelihoods import write_exact_likelihoods
from fetools.compensation.options import TaskOptions, refuse_exact_options
from fetools.errors import NotLinear, skipping
from fetools.frontends.job import warn_if_empty
from fetools.frontends.writer import FeatureWriter, StorageOptions
from fetools.model_files.kaldi import is_nnet3
from fetools.model_files.model_file import ModelFile, as_model
from fetools.paths import FileName, extended_name
from fetools.running.audio_job import AudioJob, LoopOptions
from fetools.running.job import Tally
from fetools.tables.corpus import AudioOptions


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
    utt2spk: str = "",
    alignments: str = "",
    task: TaskOptions = TaskOptions(),
) -> Tally:
    """Write (frames, states) for each utterance, under the model compensated for its noise.

    This is `compute-pmc-likes`. `features` and `train_mean` are as for `compensate_model`.
    `utt2spk` pools the estimate by speaker, as the sub-folders of a folder do. `alignments` from a
    first decoding add a second pass.

    >>> words = "final.mdl", "scp:wav.scp", "ark:likes.ark", spec
    >>> fetools.compute_pmc_likelihoods(*words, train_mean="train.cmvn").done
    8
    """
    reason = "--for-cleaned-audio is given"
    is_neural = not isinstance(model, ModelFile) and is_nnet3(extended_name(model))
    model = model if is_neural else as_model(model)
    if not (is_neural or task.for_cleaned_audio):
        try:
            clean = CleanModel(model, features, train_mean, read_model_folder)
            loop = _for_model(loop, clean.spec.audio, clean.rate(loop.sample_frequency))
        except NotLinear as error:
            reason = str(error)
        else:
            return write_exact_likelihoods(
                clean, wav_rspecifier, loglikes_wspecifier, options, loop, utt2spk, alignments
            )
    refuse_exact_options("the model is neural" if is_neural else reason, options)
    from fetools.compensation.any_model import speaker_scores as any_model
    from fetools.compensation.any_model.model import AnyModel
    from fetools.compensation.any_model.neural import NeuralModel

    scores: any_model.GaussianScores | any_model.NeuralScores
    rate = loop.sample_frequency
    if isinstance(model, ModelFile):
        gmm = AnyModel(model, features, read_model_folder, rate)
        scores = any_model.GaussianScores(gmm, task, alignments)
    else:
        scores = any_model.NeuralScores(NeuralModel(extended_name(model), features, rate), task)
    box, inputs = scores.model.front_end, [*scores.model.files, utt2spk, alignments]
    loop, on_disk = _for_model(loop, box.audio, box.rate), loop.num_jobs == 1
    with AudioJob(wav_rspecifier, loop, inputs, on_disk=on_disk, raw=box.raw_format) as job:
        writer = FeatureWriter(job, loglikes_wspecifier, StorageOptions())
        for speaker, speech in any_model.each_speaker(job, box, job.likely_speakers(utt2spk)):
            for key, statics, likelihoods in zip(
                speech.keys, speech.as_is, scores(speaker, speech), strict=True
            ):
                warn_if_empty(key, statics)
                with skipping(f"key {key}"):
                    writer.write(key, likelihoods, scores.frame_shift)
    return job.tally


def _for_model(loop: LoopOptions, config: AudioOptions, rate: float) -> LoopOptions:
    return replace(
        loop,
        sample_frequency=rate,
        allow_downsample=True,
        allow_upsample=loop.allow_upsample or config.allow_upsample,
        channel=config.channel if loop.channel < 0 else loop.channel,
    )
