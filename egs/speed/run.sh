#!/usr/bin/env bash
# Speed and memory of whole processes, ours beside Kaldi's and, if HCopy is on PATH, HTK's. Linux.
# With pyrnnoise installed, remove-noise stands beside RNNoise.
#
# Usage: run.sh [options] <speech-folder>
#   --out DIR       where everything is written; needs 4 GB (exp/speed)
#   --hours H       size of the corpus; the speech is listed as often as that takes (5)
#   --clips DIR     short WAV files, for one more comparison with HCopy
#   --runs N        runs of each command, of which the quickest counts (3)
#   --parts "A B"   tables to make ("throughput jobs extremes growth models removal scaling")

out=exp/speed hours=5 runs=3 clips= parts="throughput jobs extremes growth models removal scaling"

. "$(dirname "$0")/../common/recipe.sh"
parse_options "$@"
((${#arguments[@]} == 1)) || usage
speech=$(absolute "${arguments[0]}")
[[ -z $clips ]] || clips=$(absolute "$clips")
need compute-mfcc-feats "the benchmark compares with Kaldi's programs"
python3 -m compileall -q "$root/fetools" "$root/htk_io" # as an installed copy is
enter "$out"
python_script "$root/egs/speed/benchmark.py" ${clips:+"--clips=$clips"} "$speech" "$hours" "$runs" $parts |
  tee results.md
