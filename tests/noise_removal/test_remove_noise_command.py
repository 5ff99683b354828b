"""Every route into and out of remove-noise gives the same audio."""

import numpy as np
import pytest
import soundfile
from noisy_takes import PRIOR, decibels, sentence, with_hiss
from support import load_ark, refusal, run, shell, write_wav

import fetools
import htk_io

COMMAND = ["remove-noise", f"--prior={PRIOR}"]
TAKES = {f"utt{n}": with_hiss(sentence(90 + n), seed=n) for n in range(4)}
CLEANED = {key: np.rint(fetools.remove_noise(take, 8000, PRIOR)) for key, take in TAKES.items()}
PLP = "SOURCEFORMAT = WAV\nTARGETKIND = PLP_0_D_A_Z\nTARGETRATE = 100000\nUSEPOWER = T\n"


@pytest.fixture(autouse=True)
def corpus(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for key, take in TAKES.items():
        write_wav(f"{key}.wav", take)
    (tmp_path / "wav.scp").write_text("".join(f"{key} {key}.wav\n" for key in TAKES))


def assert_holds(path, expected):
    samples, rate = soundfile.read(path, dtype="int16")
    assert rate == 8000
    np.testing.assert_allclose(samples, expected, atol=1)


def test_a_file_a_pipe_and_a_folder(tmp_path):
    run(*COMMAND, "utt0.wav", "out.wav")
    assert_holds("out.wav", CLEANED["utt0"])
    piped = run(*COMMAND, "-", "-", stdin=(tmp_path / "utt0.wav").read_bytes())
    assert piped.stdout == (tmp_path / "out.wav").read_bytes()
    run(*COMMAND, "scp:wav.scp", "wav:my folder")
    listed = (tmp_path / "my folder/wav.scp").read_text().splitlines()
    assert listed == [f"{key} my folder/{key}.wav" for key in TAKES]
    for key in TAKES:
        assert_holds(f"my folder/{key}.wav", CLEANED[key])


def test_kaldi_reads_the_archive_and_a_pipe_entry(kaldi, tmp_path):
    command = " ".join(COMMAND)
    (tmp_path / "piped.scp").write_text("".join(f"{k} {command} {k}.wav - |\n" for k in TAKES))
    shell(f"""{command} scp:wav.scp ark:- | compute-mfcc-feats --dither=0 --sample-frequency=8000 \\
                ark:- ark:a.ark
              compute-mfcc-feats --dither=0 --sample-frequency=8000 scp:piped.scp ark:b.ark""")
    assert list(load_ark("a.ark")) == list(TAKES)
    assert (tmp_path / "a.ark").read_bytes() == (tmp_path / "b.ark").read_bytes()


def test_jobs_do_not_change_the_bytes():
    one, two = (run(*COMMAND, f"--num-jobs={n}", "scp:wav.scp", "ark:-") for n in (1, 2))
    assert one.stdout == two.stdout


def test_segments_channels_and_the_snr(tmp_path):
    write_wav("stereo.wav", np.stack([TAKES["utt0"], TAKES["utt1"]], axis=1))
    (tmp_path / "long.scp").write_text("both stereo.wav\n")
    (tmp_path / "segments").write_text("part both 0.5 2.0\n")
    options = ["--segments=segments", "--channel=1", "--write-snr=ark,t:snrs"]
    run(*COMMAND, *options, "scp:long.scp", "wav:out")
    noisy, clean = TAKES["utt1"][4000:16000], sentence(91)[4000:16000]
    assert_holds("out/part.wav", fetools.remove_noise(noisy, 8000, PRIOR))
    key, snr = (tmp_path / "snrs").read_text().split()
    assert (key, float(snr)) == ("part", pytest.approx(decibels(clean, noisy - clean), abs=1.5))


def test_the_built_in_prior():
    run("remove-noise", "scp:wav.scp", "wav:out")
    assert (
        decibels(soundfile.read("out/utt0.wav", dtype="int16")[0][:1500], TAKES["utt0"][:1500])
        < -10
    )


def test_no_input_is_overwritten_and_no_key_leaves_the_folder(tmp_path):
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    refusal(*COMMAND, "scp:wav.scp", "wav:.")
    assert before == {path: path.read_bytes() for path in tmp_path.iterdir()}
    (tmp_path / "odd.scp").write_text("../escaped utt0.wav\n")
    assert "/" in refusal(*COMMAND, "scp:odd.scp", "wav:out")
    assert not (tmp_path / "escaped.wav").exists()


def test_a_long_file_is_never_held_whole():
    """Its samples take 345 MiB as float32, and no more than that is allowed in all."""
    with soundfile.SoundFile("long.wav", "w", 192_000, 1, "PCM_16") as file:
        take = with_hiss(np.repeat(sentence(0), 24)).astype(np.int16)
        for _ in range(196):
            file.write(take)
    run(*COMMAND, "long.wav", "out.wav", memory_mib=345)
    assert soundfile.info("out.wav").frames == 196 * len(take)


def test_hcopy_and_the_coder_clean_as_the_command_does(tmp_path):
    cleaning = f"{PLP}REMOVENOISE = T\nSPEECHPRIOR = {PRIOR}\n"
    (tmp_path / "plain.cfg").write_text(PLP)
    (tmp_path / "cleaning.cfg").write_text(cleaning)
    run(*COMMAND, "utt0.wav", "out.wav")
    run("hcopy", "-C", "plain.cfg", "out.wav", "expected.htk")
    assert not run("hcopy", "-C", "cleaning.cfg", "utt0.wav", "direct.htk").stderr
    assert (tmp_path / "direct.htk").read_bytes() == (tmp_path / "expected.htk").read_bytes()
    plain, direct = (
        fetools.HtkCoder(htk_io.parse_config(c.encode()), 8000) for c in (PLP, cleaning)
    )
    expected = plain(soundfile.read("out.wav", dtype="int16")[0])
    assert np.array_equal(direct(TAKES["utt0"]), expected)


def test_hcopy_names_a_missing_prior_and_an_idle_one(tmp_path):
    (tmp_path / "cfg").write_text(f"{PLP}REMOVENOISE = T\nSPEECHPRIOR = lost.prior\n")
    result = run("hcopy", "-C", "cfg", "utt0.wav", "out.htk", status=None)
    assert result.returncode and "lost.prior" in result.stderr
    (tmp_path / "cfg").write_text(f"{PLP}SPEECHPRIOR = {PRIOR}\n")
    assert "no effect" in refusal("hcopy", "-C", "cfg", "utt0.wav", "out.htk")
