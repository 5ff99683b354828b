"""Converting time-marked labels between the formats of Praat, HTK and Kaldi."""
