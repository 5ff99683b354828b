"""The shared loop: speakers, workers, and inputs that no output may replace."""

import os
import subprocess
import time
from pathlib import Path

import pytest
from support import DATA, environment, refusal, run, shell

import fetools
from fetools.running.audio_job import AudioJob
from fetools.running.speakers import Speakers
from fetools.running.workers import map_in_workers

pytestmark = pytest.mark.usefixtures("in_corpus_folder")


class Lengths(dict):
    add = dict.__setitem__


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_speaker_is_yielded_as_soon_as_the_last_utterance_has_come(jobs):
    Path("utt2spk").write_text("utt0 x\nutt1 y\nutt2 x\n")
    with AudioJob("scp:wav.scp", fetools.LoopOptions(num_jobs=jobs)) as job:
        lengths = job.collect(lambda utterance: len(utterance.samples))
        gathered = [(*pair, job.num_done) for pair in Speakers("utt2spk").gather(lengths, Lengths)]
    assert gathered == [("y", {"utt1": 4560}, 2), ("x", {"utt0": 4000, "utt2": 5120}, 3)]


def test_workers_keep_the_order_and_give_all_that_came_before_an_error():
    results = []
    with pytest.raises(ZeroDivisionError):
        results.extend(map_in_workers(lambda n: 1 / (2000 - n), iter(range(5000)), 3))
    assert results == [1 / (2000 - n) for n in range(2000)]


def test_workers_end_when_their_parent_is_killed():
    with open("wav.scp", "a") as scp:
        scp.write("slow echo $PPID > pid.tmp; mv pid.tmp pid; exec sleep 20 2>&- |\n")
    words = ["compute-mfcc", "--num-jobs=2", "scp:wav.scp", "ark:out"]
    with subprocess.Popen(words, env=environment(), stderr=subprocess.PIPE) as process:
        while not os.path.exists("pid"):
            assert process.poll() is None
            time.sleep(0.02)
        process.kill()
        process.communicate(timeout=15)  # which waits for all who hold its standard error


MODEL = "--feature-type=mfcc --feature-config=mfcc.conf --train-cmvn=scp:cmvn.scp final.mdl"


@pytest.mark.parametrize(
    ("command", "inputs"),
    [
        (f"apply-pmc --noise-from-speech --segments=segments {MODEL} scp:wav.scp {{}}",
         "final.mdl mfcc.conf cmvn.scp cmvn.ark wav.scp segments utt0.wav"),
        (f"compute-pmc-likes --utt2spk=utt2spk {MODEL} scp:wav.scp ark:{{}}",
         "final.mdl mfcc.conf cmvn.ark wav.scp utt2spk"),
        ("compute-mfcc --config=mfcc.conf --vtln-map=ark:warps --write-utt2dur=ark:{} - ark:o",
         "mfcc.conf warps"),
        ("convert-model final.mdl {}", "final.mdl"),
        ("compute-hmm-likes final.mdl scp:feats.scp ark:{}", "final.mdl feats.scp feats.ark"),
        ("train-hmm scp:feats.scp utt2spk {}", "utt2spk feats.ark"),
        ("train-wpdam --text=utt2spk scp:wav.scp {}", "utt2spk wav.scp"),
        ("fuse-subband-scores --weights=ark:warps scp:feats.scp scp:feats.scp ark:{}",
         "warps feats.ark"),
        ("plot-feats --format=png scp:feats.scp {}", "feats.scp feats.ark"),
        ("hcopy -C main.cfg utt0.wav {}", "main.cfg included.cfg"),
    ],
)  # fmt: skip
def test_no_input_of_any_kind_may_be_an_output(command, inputs):
    shell(f"""cp {DATA}/kaldi/model/{{final.mdl,mfcc.conf}} .
              printf 'utt%s a\\n' 0 1 2 > utt2spk; printf 'utt%s 1\\n' 0 1 2 > warps
              echo 'a utt0 0 0.4' > segments; echo '#include "included.cfg"' > main.cfg
              echo TARGETKIND = MFCC TARGETRATE = 100000 > included.cfg""")
    run("compute-mfcc", "--delta-order=2", "scp:wav.scp", "ark,scp:feats.ark,feats.scp")
    fetools.write_table("ark,scp:cmvn.ark,cmvn.scp", {"a": [[17, *[0] * 12, 1.0], [0] * 14]})
    for name in inputs.split():
        before = Path(name).read_bytes()
        program, *words = command.format(name).split()
        line = refusal(program, "--overwrite=true", *words)
        assert "both an input and an output" in line or "holds audio" in line, name
        assert Path(name).read_bytes() == before
