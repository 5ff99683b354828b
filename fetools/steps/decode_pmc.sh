#!/usr/bin/env bash
# Stands in for Kaldi's decode.sh, decode_fmllr.sh and nnet3/decode.sh. For each speaker whom it
# helps, it cleans the audio and compensates a Gaussian model. <data-dir> needs no features.
#
# Usage: decode_pmc.sh [options] <graph-dir> <data-dir> <decode-dir>
#  e.g.: decode_pmc.sh --passes 2 exp/tri1/graph data/test exp/tri1/decode_test
#   --passes 1|2            2 decodes again, adapted to the first result (2 for SAT, else 1)
#   --feature-type NAME     such as mfcc or plp (as in the training data, else mfcc)
#   --feature-config FILE   (conf/<type>.conf in the training data, in <data-dir> or here)
#   --train-data DIR        the training data (the one that the model's logs name)
# For a model on deltas, any of these three selects exact compensation, with no cleaning:
#   --noise AUDIO           a few seconds of the noise, as loud as in the speech
#   --per-speaker false     finds the noise in each utterance alone
#   --pmc-opts "OPTIONS"    for apply-pmc and compute-pmc-likes, such as --noise-gaussians=2
# As in steps/decode.sh: --nj, --cmd, --config, --stage, --model, --iter, --num-threads, --beam,
# --lattice-beam, --max-active, --acwt, --decode-extra-opts, --skip-scoring and --scoring-opts.
# As in steps/nnet3/decode.sh: --post-decode-acwt. A chain model gets its usual scales unasked.

model=''
. "$(dirname "$0")/fetools_pmc.sh"
. "$(dirname "$0")/fetools_decoding.sh"
. "$(dirname "$0")/fetools_helpers.sh"
parse_options "$@"
take_decoding_arguments
read_model "$model"
! $is_chain || : "${acwt:=1.0}" "${post_decode_acwt:=10.0}"
! $is_neural || : "${acwt:=0.1}" "${beam:=15.0}" "${lattice_beam:=8.0}"

decode() {
  in_passes search
}

if ((stage <= 0)); then
  split_data
  start_work "$dir"
  prepare_compensation decode
  decode_with decode
  finish_compensation decode
fi
analyse_and_score
