#!/usr/bin/env bash
# Other people's recognisers on fluent speech, before and after remove-noise with its built-in prior.
# They need `pip install pocketsphinx torch transformers`, and download their models.
#
# Usage: run.sh [options] <fluent-folder> <rooms-folder> <noise-file>...
#   --recognisers "A B"   ("pocketsphinx wav2vec2 whisper")
#   --snr DB              (5)
#   --every N             decode only every Nth sentence (1)
#
# Beside its audio, a folder has a Kaldi `text`, or one `transcript.txt` for all of its files.

recognisers="pocketsphinx wav2vec2 whisper" snr=5 every=1

. "$(dirname "$0")/../common/recipe.sh"
parse_options "$@"
((${#arguments[@]} >= 3)) || usage
python_script "$root/egs/fluent/measure.py" --recognisers="$recognisers" --snr="$snr" --every="$every" \
  "${arguments[@]}"
