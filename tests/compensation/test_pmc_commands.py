"""apply-pmc and compute-pmc-likes on model files of both toolkits."""

import re
import shutil

import numpy as np
import pytest
from support import DATA, load_ark, messages, refusal, run, shell, speech_like, write_wav

import fetools
import htk_io

RATE = "--sample-frequency=8000"
TALK = np.concatenate([np.pad(speech_like(seed=seed), 2000, "wrap") for seed in range(6)])


def hiss(level, count=16000):
    return np.random.default_rng(0).normal(0, level, count)


def write_gmm(path, features, size=8):
    mixtures = fetools.fit_mixture(features, size)
    fetools.write_model(path, fetools.ModelFile.from_mixture(mixtures))
    return mixtures


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """A working folder with noise.wav, two configs, and gmm: a model of MFDWC and their deltas."""
    monkeypatch.chdir(tmp_path)
    write_wav("noise.wav", hiss(300))
    for name in ("mfdwc", "mfcc"):
        (tmp_path / f"{name}.conf").write_text(RATE)
    write_gmm("gmm", fetools.Mfdwc(8000, fetools.MfdwcOptions(delta_order=1))(TALK))
    return tmp_path


def pmc(*words):
    result = run("apply-pmc", *words, "out")
    warnings = messages(result, "WARNING")
    return fetools.read_model("out").mixtures(), "\n".join(warnings)


def test_the_same_seed_gives_the_same_bytes_through_pipes_too(folder):
    assert not pmc("--feature-type=mfdwc", "gmm", "noise.wav")[1]
    shell(
        "cat gmm | apply-pmc --feature-config=mfdwc.conf - "
        "'scp:echo noise noise.wav |' - | cmp - out"
    )


def test_noise_at_a_higher_rate_is_heard_at_the_models(folder):
    write_wav("wide.wav", fetools.resample(hiss(300), 8000, 22050, zeros=64), 22050)
    expected, _ = pmc("--feature-type=mfdwc", "gmm", "noise.wav")
    ours, _ = pmc("--feature-type=mfdwc", "gmm", "wide.wav")
    assert np.abs(ours.gaussians.means - expected.gaussians.means).max() < 0.2


@pytest.mark.parametrize("extra", [[], ["--clean-speech=clean.wav"]])
@pytest.mark.parametrize("gain", [0.25, 4])
def test_the_gain_is_estimated_from_noisy_speech(gain, extra, folder):
    write_wav("clean.wav", TALK)
    write_wav("noisy.wav", TALK * gain**0.5 + hiss(300, len(TALK)))
    result = run(
        "apply-pmc",
        "--feature-type=mfdwc",
        "--noisy-speech=noisy.wav",
        *extra,
        "gmm",
        "noise.wav",
        "out",
    )
    estimate = float(re.search(r"Estimated --gain=(\S+)", result.stderr)[1])
    assert abs(10 * np.log10(estimate / gain)) < (0.1 if extra else 2)


def test_a_normalised_model_is_the_plain_one_less_the_test_mean(folder):
    features = fetools.Mfcc(8000, fetools.MfccOptions(delta_order=2))(TALK).astype(float)
    mean = features[:, :13].mean(axis=0)
    write_gmm("plain", features)
    write_gmm("normalised", features - np.pad(mean, (0, 26)))
    speakers = {"a": (mean + 3, 10), "b": (mean - 1, 30)}  # pooled by frames, they give the mean
    fetools.write_table("ark:train", {k: [[*m * n, n], [0] * 14] for k, (m, n) in speakers.items()})
    (folder / "test").write_text(f"[\n{'10 ' * 13} 5\n{'0 ' * 14} ]")
    expected, _ = pmc("--feature-type=mfcc", "plain", "noise.wav")
    means = "--train-cmvn=ark:train", "--test-cmvn=test"
    ours, warnings = pmc("--feature-type=mfcc", *means, "normalised", "noise.wav")
    expected.gaussians.means[:, :13] -= 2
    np.testing.assert_allclose(ours.gaussians.means, expected.gaussians.means, atol=0.01)
    assert not warnings
    for cause, words in {
        "are normalised": ["normalised"],
        "not normalised": [*means, "plain"],
    }.items():
        assert cause in refusal("apply-pmc", "--feature-type=mfcc", *words, "noise.wav", "out")


@pytest.mark.parametrize(
    ("words", "files", "cause"),
    [
        ([], {}, "could each have made"),
        (["--feature-type=mfcc"], {}, "34 dimensions cannot come from 13"),
        (["--feature-type=hdmfcc"], {}, "12 of hdmfcc"),
        (["--feature-type=wpdam"], {}, "39 of wpdam"),
        (
            ["--feature-type=mfdwc", "--feature-config=c"],
            {"c": "--delta-order=2"},
            "34 dimensions cannot come from 51",
        ),
        (["--feature-type=mfdwc", "--feature-config=c"], {"c": "--subtract-mean"}, "--train-cmvn"),
        (
            ["--feature-type=mfdwc", "--feature-config=c"],
            {"c": "--sample-frequency=16000"},
            "lacks the upper",
        ),
        (
            ["--feature-type=fbank", "--feature-config=c"],
            {"c": "--use-log-fbank=false"},
            "log bands",
        ),
        (["--feature-type=mfdwc", "--train-cmvn=x"], {}, "go together"),
        (
            ["--feature-type=mfdwc", "--train-cmvn=c", "--test-cmvn=c"],
            {"c": "[\n1 2\n3 0 ]"},
            "a mean of 1 features",
        ),
        (["--feature-type=mfdwc"], {"final.mat": ""}, "final.mat"),
        (["--feature-type=mfdwc", "--method=vts"], {"cmvn_opts": "--norm-vars"}, "variance normal"),
        (
            ["--feature-type=mfdwc", "--noisy-speech=noise.wav", "--clean-speech=noise.wav"],
            {},
            "no louder",
        ),
        (["--feature-type=mfdwc", "--gain=0"], {}, "not dB"),
    ],
)
def test_refusals(words, files, cause, folder):
    for name, text in files.items():
        (folder / name).write_text(text)
    words = words if "16000" in str(files) else [RATE, *words]
    assert cause in refusal("apply-pmc", *words, "gmm", "noise.wav", "out")
    assert not (folder / "out").exists()


def test_c0_taken_for_the_energy_is_refused(folder):
    write_gmm("c0", fetools.Mfcc(8000, fetools.MfccOptions(use_energy=False))(TALK))
    assert "--use-energy=false" in refusal(
        "apply-pmc", "--feature-type=mfcc", "c0", "noise.wav", "out"
    )


def test_a_user_model_takes_our_front_end_from_either_kind_of_config(folder):
    hmm = fetools.Hmm(np.array([0]), np.array([[0, 1, 0], [0, 0.5, 0.5], [0, 0, 0]]))
    hmms = fetools.HmmSet(fetools.read_model("gmm").mixtures(), {"word": hmm})
    fetools.write_model("mmf", fetools.ModelFile.from_hmms(hmms, "USER_D"))
    (folder / "htk").write_text("TARGETKIND = MFDWC_D SOURCERATE = 1250")
    (folder / "kaldi").write_text(f"--dither=0\n{RATE}")
    first, second = (
        pmc(f"--feature-type={name}", f"--feature-config={config}", "mmf", "noise.wav")[0]
        for name, config in (("htk", "htk"), ("mfdwc", "kaldi"))
    )
    np.testing.assert_allclose(first.gaussians.means, second.gaussians.means, atol=1e-4)


@pytest.mark.parametrize(
    "samples", [hiss(300, 100), hiss(300, 340), np.zeros(8000), np.full(8000, 9)]
)
def test_a_noise_that_is_silent_or_too_short_is_refused(samples, folder):
    write_wav("useless.wav", samples)
    line = refusal("apply-pmc", "--feature-type=mfdwc", "gmm", "useless.wav", "out")
    assert "useless.wav: silent or too short" in line


def test_a_model_of_100000_gaussians_fits_in_bounded_memory(folder):
    small = fetools.read_model("gmm").mixtures().gaussians
    large = fetools.Mixtures(
        small[np.arange(100_000) % 8], np.full(100_000, 1e-5), np.array([100_000])
    )
    fetools.write_model("large", fetools.ModelFile.from_mixture(large))
    run(
        "apply-pmc",
        "--feature-type=mfdwc",
        "--method=sampling",
        "--num-samples=136",
        "large",
        "noise.wav",
        "out",
        memory_mib=700,
    )
    means = fetools.read_model("out").mixtures().gaussians.means
    np.testing.assert_allclose(means[-8:], means[:8], rtol=1e-5, atol=1e-6)


@pytest.mark.parametrize("name", ["final.mdl", "final.txt.mdl"])
def test_kaldi_loads_the_result_and_finds_its_transitions_unchanged(name, kaldi, folder):
    model = DATA / "kaldi/model"
    options = "--feature-type=mfcc", f"--feature-config={model}/mfcc.conf", "--noise-gaussians=2"
    means = f"--train-cmvn={model}/train.cmvn", f"--test-cmvn={model}/train.cmvn"
    mixtures, _ = pmc(*options, *means, model / name, "noise.wav")
    count = len(fetools.read_model(model / name).mixtures().gaussians)
    assert b"number of gaussians %d\n" % (2 * count) in run("gmm-info", "out").stdout
    np.testing.assert_allclose(np.add.reduceat(mixtures.weights, mixtures.starts), 1, atol=1e-5)
    before, after = (
        path.read_bytes().split(b"<DIMENSION>")[0] for path in (model / name, folder / "out")
    )
    assert before == after


class TestHtkModels:
    @pytest.fixture
    def load(self, folder):
        def copy(name):
            shutil.copytree(DATA / "htk/models" / name, folder, dirs_exist_ok=True)
            with open(folder / "config", "a") as config:
                config.write("\nSOURCERATE = 1250\n")
            (folder / "level").write_text((folder / "config").read_text() + "\nENORMALISE = F\n")

        return copy

    @pytest.mark.parametrize("size", [1, 2])
    @pytest.mark.parametrize(
        "name", ["plain_mfcc_0_d_a", "tied_states", "shared_parts", "tied_mixtures", "tee_model",
                 "defunct_mixture", "escaped_names", "mixtures_mfcc_e_d_a"],
    )  # fmt: skip
    def test_tying_is_kept_and_each_gaussian_is_compensated_once(self, name, size, load):
        load(name)
        options = "--feature-config=level", "--method=vts", f"--noise-gaussians={size}"
        noisy, _ = pmc(*options, "resaved.txt", "noise.wav")
        before, after = htk_io.read_mmf("resaved.txt"), htk_io.read_mmf("out")
        assert list(after.hmms) == list(before.hmms) and len(after.states()) == len(before.states())
        assert len(after.gaussians()) == size * len(before.gaussians())
        coder = fetools.HtkCoder(htk_io.read_config("level"), 8000)
        linear_map = coder.front_end.linear_map()
        statics = (
            coder.front_end.log_bands(fetools.read_audio("noise.wav").samples[:, 0])
            @ linear_map.for_noise().forward.T
        )
        blocks = [statics]
        while len(blocks) <= coder.kind.delta_order:
            blocks.append(fetools.add_deltas(blocks[-1], 1)[:, statics.shape[1] :])
        clean = fetools.read_model("resaved.txt").mixtures().gaussians
        noise = fetools.fit_mixture(np.hstack(blocks), size)
        expected = fetools.compensate(
            clean, noise, linear_map, fetools.CompensationOptions(method="vts")
        )
        np.testing.assert_allclose(noisy.gaussians.means, expected.gaussians.means, atol=2e-3)

    def test_kaldis_column_order_does_not_pass_for_htks(self, load, folder):
        load("plain_mfcc_0_d_a")
        words = "--feature-type=mfcc", "--feature-config=conf", "hmmdefs", "noise.wav"
        (folder / "conf").write_text("--use-energy=false")
        assert "the model is for MFCC_D_A_0" in refusal("apply-pmc", *words, "out")
        (folder / "conf").write_text(f"--use-energy=false\n--htk-compat\n{RATE}")
        assert pmc(*words)[0].gaussians.dim == 39

    def test_two_files_and_binary(self, load, folder):
        load("two_files")
        (folder / "mean").write_text(f"<MEAN> 13\n{'0 ' * 12} 60\n")
        options = "--feature-config=config", "--train-cmvn=mean", "--test-cmvn=mean"
        joined, _ = pmc(*options, "--macros=macros", "hmmdefs", "noise.wav")
        assert "varFloor1" in (folder / "out").read_text()
        binary, _ = pmc(*options, "resaved.bin", "noise.wav")
        assert htk_io.read_mmf("out").binary
        np.testing.assert_allclose(
            np.sort(binary.gaussians.means, 0), np.sort(joined.gaussians.means, 0), atol=1e-4
        )

    def test_z_takes_htks_means(self, load, folder):
        load("binary_mfcc_0_d_a_z")
        assert "--train-cmvn" in refusal(
            "apply-pmc", "--feature-config=config", "hmmdefs", "noise.wav", "out"
        )
        (folder / "mean").write_text(f"<CEPSNORM> <MFCC_0>\n<MEAN> 13\n{'0 ' * 12} 500\n")
        means = "--train-cmvn=mean", "--test-cmvn=mean"  # so loud that the noise is nothing
        noisy, _ = pmc("--feature-config=config", *means, "hmmdefs", "noise.wav")
        np.testing.assert_allclose(
            noisy.gaussians.means,
            fetools.read_model("hmmdefs").mixtures().gaussians.means,
            atol=1e-4,
        )

    @pytest.mark.parametrize(
        ("name", "edit", "cause"),
        [
            ("full_covariance", None, "full covariances"),
            ("multi_stream", None, "several streams"),
            ("input_transform", None, "how loud its speech was"),
            ("mixtures_mfcc_e_d_a", None, "how loud its speech was"),
            ("plain_mfcc_0_d_a", "<PLP_D_A_0>", "the model is for PLP_D_A_0"),
            (
                "plain_mfcc_0_d_a",
                "<FBANK_D_A>",
                "the model is for FBANK_D_A, but config makes MFCC",
            ),
        ],
    )
    def test_refusals(self, name, edit, cause, load, folder):
        load(name)
        text = (folder / "hmmdefs").read_text()
        (folder / "edited").write_text(text.replace("<MFCC_D_A_0>", edit) if edit else text)
        assert cause in refusal(
            "apply-pmc", "--feature-config=config", "edited", "noise.wav", "out"
        )


def test_likelihoods_do_not_depend_on_the_level_of_the_recording(folder):
    noisy = np.rint(TALK[:12000] / 8 + hiss(100, 12000))
    (folder / "conf").write_text(f"--dither=0\n{RATE}")
    for name, samples in {"quiet": noisy, "loud": noisy * 8, "short": noisy[:99]}.items():
        with open("list", "a") as scp:
            print(name, write_wav(f"{name}.wav", samples), file=scp)
    run(
        "compute-pmc-likes",
        "--feature-type=mfdwc",
        "--feature-config=conf",
        "gmm",
        "scp:list",
        "ark:likes",
    )
    likes = load_ark("likes")
    np.testing.assert_allclose(likes["quiet"], likes["loud"], atol=0.05)
    assert likes["short"].shape == (0, 0)


@pytest.mark.parametrize("mixtures", [1, 2])
def test_likelihoods_with_no_noise_sample_come_near_those_with_one(mixtures, folder):
    write_wav("noisy.wav", TALK + hiss(300, len(TALK)))
    shell(f"""
        compute-mfdwc --delta-order=1 noisy.wav ark:feats
        compute-hmm-likes gmm ark:feats ark:clean
        apply-pmc --feature-type=mfdwc --method=vts gmm noise.wav noisy.gmm
        compute-hmm-likes noisy.gmm ark:feats ark:told
        compute-pmc-likes --feature-type=mfdwc --noise-gaussians={mixtures} gmm noisy.wav ark:untold
    """)
    clean, told, untold = (load_ark(name)["noisy"].mean() for name in ("clean", "told", "untold"))
    assert untold > told - 1 > clean + 10


@pytest.mark.parametrize(
    "samples",
    [np.zeros(4000), np.full(4000, 32767), hiss(100, 256)],
    ids=["zeros", "dc", "a frame"],
)
def test_likelihoods_are_finite_for_odd_audio(samples, folder):
    (folder / "conf").write_text(f"--dither=0\n{RATE}")
    run(
        "compute-pmc-likes",
        "--feature-type=mfdwc",
        "--feature-config=conf",
        "gmm",
        write_wav("a.wav", samples),
        "ark:likes",
    )
    assert len(load_ark("likes")["a"]) and np.isfinite(load_ark("likes")["a"]).all()
