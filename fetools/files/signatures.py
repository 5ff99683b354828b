"""Identifying a file's format from its first bytes, to explain why it is the wrong input."""

import re

_PACKED = "packed by {}; unpack it first, or name it as '{} FILE |'"
_SIGNATURES = {
    rb"JBINHMM": "a binary model of Julius; give the hmmdefs that mkbinhmm made it from",
    rb"s3\n": "a model file of CMU Sphinx, which only remove-noise can serve",
    rb"PK\x03\x04": "a zip archive, as .npz files and PyTorch's models are; unpack it",
    rb"BZh[1-9]1AY": _PACKED.format("bzip2", "bunzip2 -c"),
    rb"\xfd7zXZ": _PACKED.format("xz", "xz -dc"),
    rb"\x28\xb5\x2f\xfd": _PACKED.format("zstd", "zstd -dc"),
    rb"\x1f\x8b\x08": _PACKED.format("gzip", "gunzip -c"),
    rb".{257}ustar": "a tar archive; unpack it",
    rb"\x89HDF": "an HDF5 file; save each matrix as .npy",
    rb"\x80[\2-\5]": "a Python pickle, which is never loaded; save each matrix as .npy",
    rb"version https://git-lfs": "only a Git LFS pointer; run git lfs pull",
    rb"\s*<(!DOCTYPE html|html)": "a web page; download the file again",
    rb"\{\\rtf": "rich text; save it as plain text",
    rb"\xd6\xfd\xb2\x7e": "an FST, such as a decoding graph",
    rb"RIFF....WAVE|NIST_1A|fLaC|OggS|ID3[\2-\4]": "audio",
    rb"\x93NUMPY": "a NumPy array",
    rb"fetools speech prior": "a speech prior, for remove-noise --prior",
    rb"fetools WPDAM": "a WPDAM model, for compute-wpdam --model",
    rb"#!MLF!#": "a master label file",
    rb"(\0B|\s*)<(TransitionModel|DiagGMM|Nnet)": "a Kaldi model",
    rb"(\0B|\s*)ContextDependency": "a Kaldi tree; the model beside it is final.mdl",
    rb"\s*~[ohv]\s": "an HTK model",
    rb"\0B[FDC][MV]": "a Kaldi matrix or vector",
    rb"[^\s\0]+ \0B": "a Kaldi archive of features, or the like",
    rb"[^\s\0]+ RIFF": "a Kaldi archive of audio, so write ark: before its name",
}


def describe_format(start: bytes) -> str:
    """The format and any remedy, worded to follow "it is", or "" if the format is unknown."""
    found = (what for sign, what in _SIGNATURES.items() if re.match(sign, start[:512], re.DOTALL))
    return next(found, "")
