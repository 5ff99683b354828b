"""Raw PCM with no header, as a recorder pipes it: 16-bit, little-endian and mono."""

from io import BufferedReader, BytesIO

import numpy as np

from fetools.arrays import Samples
from fetools.audio.decoders import NoHeader, decode_audio
from fetools.audio.on_disk import LongFile, htk_waveform
from fetools.audio.samples import Audio, Form
from fetools.dsp.lazy import stretches
from fetools.errors import FetoolsError, log, without_warnings

_BYTES_SEARCHED = 1 << 20
# A limit on the RMS difference of adjacent samples. Other encodings, misread, give about 20,000.
_MAX_RMS_STEP = 12_000


def as_raw_pcm(stream: BufferedReader, name: str, rate: float, on_disk: bool) -> Audio | None:
    """Read a seekable stream as raw PCM. If it has a header, rewind it and return None."""
    file = LongFile.of(stream, name)
    start = file.read(0, _BYTES_SEARCHED) if file else stream.read()
    stream.seek(0)
    if (file and htk_waveform(file)) or not _lacks_header(start):
        return None
    size = file.size if file else len(start)
    if size % 2:
        raise FetoolsError(f"no header, and {size} bytes cannot be 16-bit samples")
    samples = file.samples(0, size, 1, "<") if file else np.frombuffer(start, "<i2")[:, None]
    if _rms_step(samples) > _MAX_RMS_STEP:
        raise FetoolsError(
            "no header, and it does not look like 16-bit little-endian samples; convert it, "
            "as with 'sox -t raw -r 16000 -e float -b 32 -c 1 - -t wav -'"
        )
    log.info(f"{name}: no header, so it is taken as 16-bit little-endian mono at {rate:g} Hz")
    return Audio(samples if on_disk else np.asarray(samples), round(rate), Form("raw"))


def _lacks_header(start: bytes) -> bool:
    try:
        with without_warnings():
            decode_audio(BytesIO(start), "")
    except FetoolsError as error:
        return isinstance(error, NoHeader)
    return False


def _rms_step(samples: Samples) -> float:
    steps = (np.diff(stretch[:, 0].astype(np.float64)) for stretch in stretches(samples))
    return float(np.sqrt(sum(each @ each for each in steps) / len(samples)))
