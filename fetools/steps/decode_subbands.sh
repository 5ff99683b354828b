#!/usr/bin/env bash
# Stands in for Kaldi's steps/decode.sh, with the five models of train_subbands.sh. Their frame
# likelihoods are added, with weights that favour each utterance's clean bands. It makes its own
# features from the audio.
#
# Usage: decode_subbands.sh [options] <graph-dir> <data-dir> <decode-dir>
#  e.g.: decode_subbands.sh exp/subbands/graph data/test exp/subbands/decode_test
#   --weight-opts "OPTIONS"   for compute-subband-weights (--full-band-weight=0.5)
#   --weights A,B,C,D,E       the same weights for all utterances, the full band's first
#   --scale X                 what the weights are multiplied by (3, or with --weights 1). A sub-band
#                             tells states apart far less sharply than the full band does, so weights
#                             that sum to 1 would leave the language model three times too strong
# As in steps/decode.sh: --nj, --cmd, --config, --stage, --num-threads, --beam, --lattice-beam,
# --max-active, --acwt, --decode-extra-opts, --skip-scoring and --scoring-opts.

weight_opts='' weights='' scale=''
. "$(dirname "$0")/fetools_decoding.sh"
. "$(dirname "$0")/fetools_helpers.sh"
parse_options "$@"
[[ -z $iter ]] || die "only the final models are kept, so there is no --iter"
model=''
take_decoding_arguments
require_files "$srcdir/subband.conf" "$srcdir"/band{1,2,3,4}.mdl

weigh() {
  grep -i -E '^\s*--(sample[-_]frequency|allow[-_]|channel|wavelet)' "$srcdir/subband.conf" > "$work/weights.$job.conf" || true
  on_audio compute-subband-weights --config="$work/weights.$job.conf" --full-band-weight=0.5 $weight_opts "$weights"
}

decode() {
  local likelihoods=("ark:compute-hmm-likes $model ark:$work/feats.0.$job ark:- |") band
  for band in 1 2 3 4; do
    likelihoods+=("ark:compute-hmm-likes $srcdir/band$band.mdl ark:$work/feats.$band.$job ark:- |")
  done
  on_audio compute-subband-feats --config="$srcdir/subband.conf" "ark:$work/feats.{band}.$job"
  if [[ -z $weights ]]; then
    weights=ark,t:$work/weights.$job scale=${scale:-3}
    weigh
  fi
  fuse-subband-scores --weights="$weights" --scale="${scale:-1}" "${likelihoods[@]}" ark:- | search
}

if ((stage <= 0)); then
  split_data
  start_work "$dir"
  decode_with decode
fi
analyse_and_score
