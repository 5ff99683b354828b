"""One switch for each paper's set-up, and the C0 that is used but not scored."""

import numpy as np
import pytest
from support import run, speech_like, write_wav

import fetools

NOISE = 300 * np.random.default_rng(0).standard_normal(16000)
SPELLED_OUT = {
    "tufekci": "--method=lognormal --delta-rule=tufekci --noise-gaussians=5 --variance-weight=0.2",
    "hwang": "--method=weighted --delta-rule=none --noise-gaussians=2 --score-c0=false",
}


def compensated(front_end, **options):
    speech = fetools.fit_mixture(front_end(speech_like(2)), 4).gaussians
    noise, options = fetools.fit_mixture(front_end(NOISE)), fetools.CompensationOptions(**options)
    return fetools.compensate(speech, noise, front_end.linear_map(), options).gaussians


@pytest.mark.parametrize(
    ("front_end", "columns"),
    [
        (fetools.Mfcc(8000, use_energy=False, delta_order=1), [0, 13]),
        (fetools.Mfcc(8000, use_energy=False, htk_compat=True), [12]),
        (fetools.Mfdwc(8000), [0, 1]),
    ],
)
def test_an_unscored_c0_is_alike_everywhere_and_changes_nothing_else(front_end, columns):
    scored, unscored = (compensated(front_end, score_c0=each) for each in (True, False))
    for name in ("means", "variances"):
        ours, usual = getattr(unscored, name), getattr(scored, name)
        assert not np.ptp(ours[:, columns], axis=0).any()
        assert np.array_equal(np.delete(ours, columns, 1), np.delete(usual, columns, 1))


def test_filter_banks_have_no_c0():
    with pytest.raises(fetools.FetoolsError, match="needs a C0"):
        compensated(fetools.Fbank(8000), score_c0=False)


@pytest.mark.parametrize("recipe", SPELLED_OUT)
@pytest.mark.parametrize("extra", [[], ["--noise-gaussians=1"], ["--noise-from-speech=true"]])
def test_a_recipe_is_its_options_and_a_given_one_wins(recipe, extra, tmp_path):
    frames = fetools.Mfcc(8000, delta_order=1)(np.pad(speech_like(1), 2400))
    hmms = fetools.train_hmms({"a": frames}, {"a": ["a"]}, fetools.TrainerOptions(num_gaussians=1))
    fetools.write_model(tmp_path / "clean", fetools.ModelFile.from_hmms(hmms))
    write_wav(tmp_path / "noise.wav", NOISE)
    rest = *extra, "--feature-type=mfcc", "--sample-frequency=8000", "clean", "noise.wav", "-"
    short = run("apply-pmc", f"--recipe={recipe}", *rest, cwd=tmp_path).stdout
    assert short == run("apply-pmc", *SPELLED_OUT[recipe].split(), *rest, cwd=tmp_path).stdout
    assert short != run("apply-pmc", *rest, cwd=tmp_path).stdout


def test_a_recipes_defaults_give_way_to_what_is_given():
    options = fetools.AdaptiveOptions(recipe="hwang").with_defaults()
    assert (options.method, options.score_c0, options.noise_gaussians) == ("weighted", False, 2)
    assert (
        fetools.CompensationOptions(recipe="hwang", score_c0=True).with_defaults().score_c0 is True
    )


def test_the_papers_mfdwc_have_no_emphasis_and_no_dither():
    plain = fetools.Mfdwc(8000, preemphasis_coefficient=0, dither=0, remove_dc_offset=False)
    assert np.array_equal(fetools.Mfdwc(8000, recipe="paper")(NOISE), plain(NOISE))
    assert not np.allclose(fetools.Mfdwc(8000)(NOISE), plain(NOISE), atol=0.1)
