from fetools.commands.common.command import Command
from fetools.recognizer.trainer import TrainerOptions
from fetools.recognizer.training_job import MmfOptions, train_hmms_on_table


@Command.featuring("num_states", "num_gaussians")
def run(
    feats_rspecifier: str, text: str, mmf_out: str, *, options: TrainerOptions, mmf: MmfOptions
) -> None:
    """Train whole-word GMM-HMMs and a sil model, and write them as an HTK model file.

    <text> has a key and its words on each line. Silence is optional around and between the words.

    Example:
      train-hmm --num-gaussians=4 ark:train.ark data/train/text words.mmf
    """
    train_hmms_on_table(feats_rspecifier, text, mmf_out, options, mmf=mmf)
