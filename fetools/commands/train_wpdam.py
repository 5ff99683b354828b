from fetools.commands.common.command import Command
from fetools.frontends.wpdam.options import WpdamTrainerOptions
from fetools.frontends.wpdam.training_job import WpdamSources, train_wpdam_on_corpus
from fetools.running.audio_job import LoopOptions


@Command.featuring("text", "alignments", "noise", "recipe")
def run(
    wav_rspecifier: str,
    model_out: str,
    *,
    sources: WpdamSources,
    options: WpdamTrainerOptions,
    loop: LoopOptions,
) -> None:
    """Learn a model for compute-wpdam: the LDA, and all else that the recipe needs.

    --text alone serves a small vocabulary. For a large one give --alignments, made from features
    with no frame dropped. The audio is read twice. The model keeps the recipe's settings, so
    compute-wpdam needs only --model. The first utterance's rate decides --bandwidth, unless that
    is given.

    Examples:
      train-wpdam --text=data/train/text scp:data/train/wav.scp wpdam.mdl
      train-wpdam --alignments='ark:ali-to-pdf final.mdl ark:ali.ark ark:- |' scp:wav.scp wpdam.mdl
      train-wpdam --recipe=paper --noise=scp:noises.scp --alignments=states.mlf scp:wav.scp p.mdl
    """
    train_wpdam_on_corpus(wav_rspecifier, model_out, sources, options, loop=loop)
