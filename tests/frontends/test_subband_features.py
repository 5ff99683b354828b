"""The wavelet bands, the three spectra and the five streams."""

import numpy as np
import pytest
import pywt
from scipy.fft import dct
from support import load_ark, refusal, run, speech_like, write_wav

from fetools.frontends.subband import Subband, SubbandOptions
from fetools.frontends.subband.octave_bands import band_edges, octave_band
from fetools.frontends.subband.phase_spectra import pac_spectrum, power_spectrum, product_spectrum

BANDS = (1, 2, 3, 4)
SPEECH = speech_like(0.6)
SPEECH.flags.writeable = False


def streams(samples=SPEECH, rate=8000, **options):
    return Subband(rate, SubbandOptions(**{"dither": 0} | options)).streams(samples)


def tone(frequency, count=4000):
    return 1000 * np.sin(2 * np.pi * frequency * np.arange(count) / 8000)


def slow_spectrum(frame, spectrum, padded):
    if spectrum == "pac":
        products = np.array([frame @ np.roll(frame, lag) for lag in range(len(frame))])
        return np.abs(np.fft.rfft(np.arcsin((products / products[0]).clip(-1, 1))))
    bins = np.fft.rfft(frame, padded)
    if spectrum == "power":
        return np.abs(bins) ** 2
    ramped = np.fft.rfft(np.arange(len(frame)) * frame, padded)
    product = bins.real * ramped.real + bins.imag * ramped.imag
    return product.clip(1e-6 * product.max())


def slow_stream(samples, band, spectrum, split):
    """Cepstra at 8 kHz, a frame at a time."""
    signal, step = samples - 0.97 * np.roll(samples, 1), 1
    low, high = [(0, 4000), (0, 500), (500, 1000), (1000, 2000), (2000, 4000)][band]
    if band and split == "wavelet":
        step, delay = [(8, 13), (8, -2), (4, -4), (2, -7)][band - 1]
        signal = np.roll(pywt.wavedec(signal, "db20", "periodization", 3)[band - 1], -delay)
    length, padded = 200 // step, 512 // step
    hertz = np.fft.rfftfreq(length if spectrum == "pac" else padded, step / 8000)
    mels = np.log1p((high - hertz if band > 1 and step > 1 else hertz) / 700)
    corners = np.linspace(np.log1p(max(low, 20) / 700), np.log1p(high / 700), 8 if band else 26)
    filters = [np.interp(mels, corners[m : m + 3], [0, 1, 0]) for m in range(len(corners) - 2)]
    for start in range(0, len(samples) - 199, 80):
        frame = signal[start // step :][:length] * np.hamming(length)
        bands = np.log(np.dot(filters, slow_spectrum(frame, spectrum, padded)))
        yield dct(bands, norm="ortho")[1 : 5 if band else 13]


@pytest.mark.parametrize(
    ("split", "spectrum"),
    [("wavelet", "power"), ("wavelet", "pac"), ("wavelet", "product"), ("fft", "power")],
)
def test_streams_agree_with_the_formulas(split, spectrum):
    samples = speech_like(8.4 if spectrum == "power" else 0.5)  # more than one block
    ours = streams(
        samples, recipe="paper", band_split=split, spectrum=spectrum, remove_dc_offset=False
    )
    for band, stream in enumerate(ours):
        expected = list(slow_stream(samples, band, spectrum, split))
        np.testing.assert_allclose(stream, expected, atol=0.02)


@pytest.mark.parametrize("count", [8, 200, 40000])
def test_the_bands_keep_the_signals_energy(count):
    signal = np.random.default_rng(0).standard_normal(count)
    energy = sum(np.square(octave_band("db20", band)(signal)).sum() for band in BANDS)
    assert energy == pytest.approx(signal @ signal, rel=1e-4)


@pytest.mark.parametrize("wavelet", ["db20", "haar", "sym8"])
def test_every_band_is_on_time(wavelet):
    clicks = np.eye(2048)[1000:1008]
    for transform in (octave_band(wavelet, band) for band in BANDS):
        power = sum(transform(click) ** 2 for click in clicks)
        centre = np.average((np.arange(len(power)) + 0.5) * transform.decimation, weights=power)
        assert abs(centre - 1004) <= 4


def test_detail_bands_come_out_mirrored():
    coefficients = octave_band("db20", 3)(tone(1200, 8000))
    assert np.abs(np.fft.rfft(coefficients)).argmax() == 800


@pytest.mark.parametrize("split", ["wavelet", "fft"])
@pytest.mark.parametrize("band", BANDS)
def test_a_rising_tone_climbs_through_each_band(split, band):
    low, high = band_edges(band, 8000)
    noise = np.random.default_rng(0).normal(0, 100, 4000)
    tilts = [
        streams(tone(low + share * (high - low)) + noise, recipe="paper", band_split=split)[band]
        for share in (0.2, 0.5, 0.8)
    ]
    first, middle, last = (tilt[:, 0].mean() for tilt in tilts)
    assert first > middle > last


@pytest.mark.parametrize("split", ["wavelet", "fft"])
def test_a_bands_energy_is_that_of_its_frame(split):
    options = {"static_energy": True, "centre_columns": False, "preemphasis_coefficient": 0}
    energies = [each[:, 0].mean() for each in streams(tone(1500), band_split=split, **options)]
    expected = np.log(1000**2 / 2 * np.square(np.hamming(200)).sum())
    np.testing.assert_allclose([energies[0], energies[3]], expected, atol=0.05)
    assert max(energies[1], energies[2], energies[4]) < expected - 5


def test_the_product_spectrum_of_an_impulse_is_its_delay_times_its_power():
    np.testing.assert_allclose(product_spectrum(3 * np.eye(32)[5:6]), 5 * 9, rtol=1e-5)


def test_pac_ignores_gain_and_circular_shifts():
    frame = np.random.default_rng(0).standard_normal(25)
    first, second = pac_spectrum(power_spectrum(np.array([frame, 7 * np.roll(frame, 9)])), 25)
    np.testing.assert_allclose(first, second, atol=1e-4)


@pytest.mark.parametrize("split", ["wavelet", "fft"])
@pytest.mark.parametrize("spectrum", ["power", "pac", "product"])
def test_extreme_input_gives_finite_streams_of_one_length(split, spectrum):
    loud = np.tile(np.int16([32767, -32768]), 501)
    cases = [(SPEECH[:0], 0), (SPEECH[:199], 0), (SPEECH[:203], 1), (loud, 11), (loud[::2], 4)]
    for samples, frames in cases:
        found = streams(samples, band_split=split, spectrum=spectrum, delta_order=2)
        assert [each.shape for each in found] == [(frames, 38), *[(frames, 14)] * 4]
        assert all(np.isfinite(each).all() for each in found)
    silent = streams(np.zeros(900), band_split=split, spectrum=spectrum, recipe="paper")
    assert max(np.abs(each).max() for each in silent) < 1e-4


def test_frames_are_kaldis_without_snipping_too():
    snipped = streams(SPEECH[20:], recipe="paper")
    centred = streams(SPEECH, recipe="paper", whole_frames=False)
    assert len(centred[0]) == 60
    np.testing.assert_allclose(centred[0][5:50], snipped[0][4:49], atol=1e-3)


def test_one_pass_writes_what_five_would(wav_scp, tmp_path):
    command = ["compute-subband-feats", "--delta-order=2"]
    counts = f"--write-num-frames=ark,t:{tmp_path}/counts"
    run(*command, "--num-jobs=2", counts, f"scp:{wav_scp}", f"ark:{tmp_path}/all{{band}}")
    for band, width in enumerate([38, 14, 14, 14, 14]):
        alone = run(*command, f"--band={band}", f"scp:{wav_scp}", "ark:-").stdout
        assert alone == (tmp_path / f"all{band}").read_bytes()
        features = load_ark(tmp_path / f"all{band}")["utt0"]
        assert features.shape == (48, width) and np.abs(features.mean(axis=0)).max() < 1e-5
    assert (tmp_path / "counts").read_text().split() == ["utt0", "48", "utt1", "55", "utt2", "62"]


def test_the_papers_recipe_has_24_and_8_values():
    found = streams(speech_like(0.5, 16000), 16000, recipe="paper", delta_order=1)
    assert [each.shape for each in found] == [(48, 24), *[(48, 8)] * 4]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ([], "--band=0 to 4"),
        (["--band=1"], "--band-split=fft"),
        (["--band=1", "--frame-length=32.66", "--frame-shift=10.89", "--wavelet=db200"], "db20"),
        (["--band=1", "--band-split=fft", "--low-freq=2000"], "outer bands"),
        (["--band=1", "--band-split=fft", "--band-mel-bins=400"], "no FFT bin"),
    ],
)
def test_refusals_name_a_remedy(tmp_path, options, cause):
    audio = write_wav(tmp_path / "a.wav", speech_like(0.2, 22050), 22050)
    assert cause in refusal("compute-subband-feats", *options, audio, f"ark:{tmp_path}/out")
    assert not (tmp_path / "out").exists()
