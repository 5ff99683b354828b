"""copy-steps, and the steps that write data folders: make_features.sh and remove_noise.sh."""

import shutil
from pathlib import Path

import kaldiio
import numpy as np
import pytest
from support import (
    ROOT,
    assert_close_by_column,
    load_ark,
    refusal,
    run,
    speech_like,
    write_corpus,
    write_wav,
)

import fetools


@pytest.fixture
def data(tmp_path):
    write_corpus(tmp_path / "data", 5)
    write_speakers([f"utt{n}" for n in range(5)], tmp_path)
    return Path("data")


def write_speakers(keys, folder=Path()):
    for name in ("utt2spk", "spk2utt"):
        (folder / "data" / name).write_text("".join(f"{key} {key}\n" for key in keys))


def use_segments_and_pipes():
    Path("data/wav.scp").write_text("".join(f"utt{n} cat data/utt{n}.wav |\n" for n in range(5)))
    Path("data/segments").write_text("".join(f"seg{n} utt{n} 0.1 0.4\n" for n in range(5)))
    write_speakers([f"seg{n}" for n in range(5)])


def split_storage(folder):
    Path("disk").mkdir()
    Path(folder, "storage").mkdir(parents=True)
    Path(folder, "storage/1").symlink_to(Path("disk").resolve())


def table(path):
    return dict(line.split() for line in Path(path).read_text().splitlines())


def contents(*folders):
    paths = (path for folder in folders for path in Path(folder).iterdir())
    return {path: path.read_bytes() for path in paths if path.is_file()}


def test_copying_spares_a_file_that_was_changed(plain_recipe):
    assert contents("local").keys() == {Path("local", p.name) for p in ROOT.glob("egs/steps/*.sh")}
    run("fetools", "copy-steps", "local")
    Path("local/decode_pmc.sh").write_text("mine")
    assert "another decode_pmc.sh" in refusal("fetools", "copy-steps", "local")
    assert Path("local/decode_pmc.sh").read_text() == "mine"
    run("fetools", "copy-steps", "--overwrite", "local")
    for step in Path("local").glob("[!f]*.sh"):
        assert f"Usage: {step.name}" in run(step, "--help").stderr


def test_make_features_works_when_copied_alone(plain_recipe, data):
    Path("alone").mkdir()
    plain_recipe(shutil.copy(ROOT / "egs/steps/make_features.sh", "alone"), data)
    assert len(table("data/feats.scp")) == 5


def test_the_folder_is_complete(recipe, data):
    Path("my.conf").write_bytes(
        b"\xef\xbb\xbf--num-ceps=3\r\n--sample-frequency=8000\r\n--frame_shift=12.5 # ms"
    )
    options = "--nj", 3, "--front-end", "compute-mfdwc", "--mfcc-config", "my.conf", "--num-ceps", 9
    result = recipe("make_features.sh", *options, data, "logs", "my feats")
    assert "WARNING" not in result.stderr
    run("compute-mfdwc", "--config=my.conf", "--num-ceps=9", "scp:data/wav.scp", "ark:direct")
    features, expected = dict(kaldiio.load_scp_sequential("data/feats.scp")), load_ark("direct")
    assert list(features) == list(expected)
    for key in expected:
        assert_close_by_column(features[key], expected[key], 0.05)
    assert b"\0BCM " in Path("my feats/raw_mfdwc_data.3.ark").read_bytes()
    assert table("data/utt2num_frames") == {key: str(len(value)) for key, value in expected.items()}
    assert table("data/utt2dur")["utt1"] == "0.57"
    assert Path("data/frame_shift").read_text() == "0.0125\n"
    recipe.validate(data)

    run("compute-mfdwc", "--config=data/conf/mfdwc.conf", "scp:data/wav.scp", "ark:again")
    assert Path("again").read_bytes() == Path("direct").read_bytes()
    assert "--sample-frequency=8000" in Path("data/conf/mfdwc.conf").read_text()


def test_segments_pipes_split_storage_and_more_jobs_than_utterances(recipe, data):
    use_segments_and_pipes()
    split_storage("feats")
    for _ in range(2):
        recipe("make_features.sh", "--nj=8", "--compress=false", data, "logs", "feats")
        assert table("data/utt2num_frames") == {f"seg{n}": "28" for n in range(5)}
        assert [len(m) for _, m in kaldiio.load_scp_sequential("data/feats.scp")] == [28] * 5
    assert len(contents("disk")) == 5 and Path("feats/raw_mfcc_data.1.ark").is_symlink()
    recipe.validate(data)


def test_a_failed_job_names_its_log_and_spares_older_features(recipe, data):
    recipe("make_features.sh", "--nj", 5, data)
    Path("data/utt3.wav").write_text("not audio")
    older = contents("data", "data/data")
    result = recipe("make_features.sh", "--nj", 5, "--compress", "false", data, status=1)
    assert "job 4 failed; see data/log/make_mfcc_data.4.log" in result.stderr
    assert contents("data", "data/data") == older


@pytest.mark.parametrize("jobs", [1, 2, 5])
def test_mixed_rates_fail_under_any_number_of_jobs(jobs, plain_recipe, data):
    for n in (3, 4):
        write_wav(f"data/utt{n}.wav", speech_like(rate=16000), 16000)
    plain_recipe("make_features.sh", "--nj", jobs, data, status=1)
    assert not Path("data/feats.scp").exists()
    options = "--sample-frequency", 8000, "--allow-downsample", "true"
    plain_recipe("make_features.sh", "--nj", jobs, *options, data)


def test_dropped_frames_get_a_warning(plain_recipe, data):
    faint = np.random.default_rng(0).normal(0, 10, 20000)
    write_wav("data/utt0.wav", faint + np.pad(speech_like(), 8000))
    step = "make_features.sh", "--front-end", "compute-wpdam"
    assert "time marks" in plain_recipe(*step, "--non-speech", "drop", data).stderr
    assert "time marks" not in plain_recipe(*step, data).stderr


def test_paths_are_never_run_nor_taken_for_settings(plain_recipe, data):
    name = "$(touch ran) JOB.conf"
    Path(name).write_text("--sample-frequency=8000")
    plain_recipe("make_features.sh", "--config", name, data, "logs", "`touch ran`")
    assert "shell syntax" in plain_recipe("make_features.sh", data, "$(touch ran)", status=1).stderr
    assert "line break" in plain_recipe("make_features.sh", data, "logs", "a\nb", status=1).stderr
    for folder in ("snr=10", "-d"):
        shutil.copytree(data, folder)
        plain_recipe("make_features.sh", folder)
    assert (
        "not a prior"
        in plain_recipe("remove_noise.sh", "--prior", name, data, "new", status=1).stderr
    )
    assert not Path("ran").exists()


def test_cleaned_data_are_those_of_the_command(recipe, data):
    use_segments_and_pipes()
    split_storage("audio")
    recipe("make_features.sh", "--nj", 1, data)
    shutil.copytree(data, "new", ignore=shutil.ignore_patterns("*.wav"))
    recipe(
        "remove_noise.sh",
        "--overwrite=true",
        "--nj=2",
        "--removal-opts",
        "--mix=0.3",
        data,
        "new",
        "logs",
        "audio",
    )
    run("remove-noise", "--mix=0.3", "scp:data/wav.scp", "wav:direct")
    ours, direct = table("new/wav.scp"), table("direct/wav.scp")
    assert list(ours) == list(direct)
    for key in direct:  # a cluster's node may pick another BLAS kernel, and so round otherwise
        samples = [fetools.read_audio(each[key]).samples.astype(int) for each in (ours, direct)]
        assert np.abs(np.subtract(*samples)).max() <= 1
    assert len(contents("disk")) == 5
    assert Path("new/segments").read_text() == Path("data/segments").read_text()
    assert not Path("new/feats.scp").exists()
    recipe.validate("new")


def test_a_failed_cleaning_spares_the_older_one(recipe, data):
    recipe("remove_noise.sh", "--nj", 2, data, "new")
    older = contents("new", "new/wav")
    Path("data/utt4.wav").write_text("not audio")
    result = recipe("remove_noise.sh", "--nj=2", "--removal-opts=--mix=1", data, "new", status=1)
    assert "job 2 failed; see new/log/remove_noise.2.log" in result.stderr
    assert contents("new", "new/wav") == older


def test_cleaning_replaces_no_other_audio(plain_recipe, data):
    plain_recipe("remove_noise.sh", data, "new")
    plain_recipe("remove_noise.sh", data, "new")
    shutil.copytree("new", "copy")
    older = contents("data", "new/wav")
    for words in [(data, data), (data, "other", "logs", data), ("copy", "new")]:
        plain_recipe("remove_noise.sh", *words, status=1)
    assert contents("data", "new/wav") == older


@pytest.mark.parametrize("step", [["make_features.sh"], ["remove_noise.sh"]])
def test_each_jobs_warnings_are_shown_once(step, plain_recipe, data):
    for name in ("utt0", "utt4"):
        Path(f"data/{name}.wav").write_bytes(Path(f"data/{name}.wav").read_bytes()[:5000])
    result = plain_recipe(*step, "--nj", 2, data, "new")
    assert [result.stderr.count(f"{name}.wav: truncated") for name in ("utt0", "utt4")] == [1, 1]


def test_a_skipped_recording_fails_the_cleaning(plain_recipe, data):
    write_wav("data/utt3.wav", speech_like(rate=16000), 16000)
    options = "--nj", 1, "--removal-opts", "--sample-frequency=8000"
    assert (
        "only 4 of the 5" in plain_recipe("remove_noise.sh", *options, data, "new", status=1).stderr
    )
    assert not Path("new/wav.scp").exists()


def test_only_the_steps_own_data_folder_is_replaced(plain_recipe, data):
    for _ in range(2):
        plain_recipe("remove_noise.sh", "--nj", 1, data, "new")
    shutil.copytree(data, "other")
    before = Path("other/wav.scp").read_text()
    assert "--overwrite" in plain_recipe("remove_noise.sh", data, "other", status=1).stderr
    assert Path("other/wav.scp").read_text() == before


def test_a_config_for_remove_noise_is_not_read_as_shell(plain_recipe, data):
    Path("conf").write_text("--mix=1\n")
    shutil.copytree(data, "snr=10")
    plain_recipe("remove_noise.sh", "--nj", 1, "--removal-opts", "--config=conf", "snr=10", "new")
    ours, given = (
        fetools.read_audio(each).samples for each in ("new/wav/utt1.wav", "data/utt1.wav")
    )
    assert np.array_equal(ours, given)


def test_the_true_frame_shift_is_recorded_and_stale_features_go(recipe, data, tmp_path):
    write_corpus(tmp_path / "data", 5, rate=22050)
    Path("data/feats.scp").write_text("utt0 old.ark:4\n")
    recipe("make_features.sh", "--nj", 1, data)
    assert float(Path("data/frame_shift").read_text()) == pytest.approx(220 / 22050, rel=1e-9)
    assert len(table("data/feats.scp")) == 5
