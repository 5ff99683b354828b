"""Naming the streams: the full band, then the sub-bands from low to high."""

PLACEHOLDER = "{band}"


def by_band(template: str, num_bands: int) -> list[str]:
    """The text for each stream, with the stream's number for `{band}`."""
    return [template.replace(PLACEHOLDER, str(band)) for band in range(num_bands + 1)]
