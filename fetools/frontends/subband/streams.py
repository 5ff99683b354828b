"""Naming the streams: the full band, then the sub-bands from low to high."""

PLACEHOLDER = "{band}"


def by_band(template: str, num_bands: int) -> list[str]:
    """Return the template for each stream, with `{band}` replaced by the stream's number."""
    return [template.replace(PLACEHOLDER, str(band)) for band in range(num_bands + 1)]
