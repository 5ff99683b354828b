#!/usr/bin/env bash
# Stands in for Kaldi's steps/decode.sh, and compensates the model for the noise. The model is from
# train_mono.sh or train_deltas.sh; for any other, use remove_noise.sh.
#
# Usage: decode_pmc.sh [options] <graph-dir> <data-dir> <decode-dir>
#  e.g.: decode_pmc.sh --passes 2 exp/tri1/graph data/test exp/tri1/decode_test
#   --passes 1|2            2 decodes again, adapted to the first result (1)
#   --noise AUDIO           a few seconds of the noise, as loud as in the speech. Without it the
#                           noise is found in the speech, and <data-dir> needs no features
#   --per-speaker BOOL      false finds the noise in each utterance alone (true)
#   --train-data DIR        the training data (the one that the model's logs name)
#   --feature-type NAME     mfcc, fbank or mfdwc (as in the training data, else mfcc)
#   --feature-config FILE   (conf/<type>.conf in the training data, in <data-dir> or here)
#   --pmc-opts "OPTIONS"    for apply-pmc and compute-pmc-likes, such as --noise-gaussians=2
# As in steps/decode.sh: --nj, --cmd, --config, --stage, --model, --iter, --num-threads, --beam,
# --lattice-beam, --max-active, --acwt, --decode-extra-opts, --skip-scoring and --scoring-opts.

model=''
. "$(dirname "$0")/fetools_pmc.sh"
. "$(dirname "$0")/fetools_decoding.sh"
. "$(dirname "$0")/fetools_helpers.sh"
parse_options "$@"
take_decoding_arguments

decode() {
  in_passes search
}

if ((stage <= 0)); then
  split_data
  start_work "$dir"
  prepare_compensation
  decode_with decode
  finish_compensation
fi
analyse_and_score
