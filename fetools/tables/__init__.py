"""Keyed collections in Kaldi's sense: specifiers, archives, scripts and corpora."""
