#!/usr/bin/env bash
# Sub-band fusion on continuous speech, by train_subbands.sh and decode_subbands.sh, in broad-band
# noise and in noise that lies inside one band or across the edge between two.
#
# Usage: subbands.sh [options] <kaldi-checkout> <an4-folder> <noise-folder>
#   --stage N           0 runs run.sh for the data and a model on MFCC, 1 trains, 2 decodes,
#                       3 prints the tables
#   --out DIR           where everything is written; Kaldi's scripts allow no blank in it (exp/an4-subbands)
#   --rows "A B"        ("mfcc full-band unscaled fusion"); unscaled has weights that sum to 1
#   --snrs "20 10"      in dB ("10")
#   --held-out true     test on every seventh training speaker, for tuning
#   --nj N              jobs at a time (2)

stage=0 out=exp/an4-subbands rows="mfcc full-band unscaled fusion" snrs=10 held_out=false nj=2
lm_weight=12

. "$(dirname "$0")/../common/recipe.sh"
. "$root/egs/an4/local/scoring.sh"
parse_options "$@"
((${#arguments[@]} == 3)) || usage

if ((stage <= 0)); then
  python_script "$root/egs/subband/make_band_noises.py" --rate 16000 "$out/noises"
  ln -sf "$(absolute "${arguments[2]}")"/* "$out/noises"
  "$root/egs/an4/run.sh" --out "$out" --last-stage 1 --snrs "$snrs" --held-out "$held_out" --nj "$nj" \
    "${arguments[@]:0:2}" "$out/noises"
fi
enter "$out"
. ./path.sh
fetools copy-steps --overwrite local 2> /dev/null
ln -sf ../steps/score_kaldi.sh local/score.sh

train() {
  local/train_subbands.sh 300 3000 data/train data/lang models/mfcc/mono_ali models/subbands
  utils/mkgraph.sh data/lang models/subbands models/subbands/graph
} >&2

# decode ROW CONDITION: stock scoring finds the best weight, but the figure is at the fixed one.
decode() {
  local dir=models/subbands data=data/$2 step=(local/decode_subbands.sh) kind=${2%%-*}
  case $1 in
    mfcc)
      dir=models/mfcc/tri step=(steps/decode.sh)
      local/make_features.sh --config models/mfcc/features.conf --nj 1 "$data"
      steps/compute_cmvn_stats.sh "$data"
      ;;
    full-band) step+=(--weights 1,0,0,0,0) ;;
    unscaled) step+=(--scale 1) ;;
    fusion) ;;
    *) die "unknown row $1" ;;
  esac
  local work=$dir/decode_$2_$1
  "${step[@]}" --nj 1 --max-active 2000 --scoring-opts "--min-lmwt 2 --max-lmwt 20 --word-ins-penalty 0.0 --stats false" \
    "$dir/graph" "$data" "$work"
  [[ $kind == inside || $kind == across ]] || kind=broad
  mkdir -p "scores/$kind/$1" "best-weights/$1"
  word_error_rate "$work" "$dir/graph" "$data" $lm_weight > "scores/$kind/$1/$2"
  sed 's/.*wer_\([0-9]*\)_.*/\1/' "$work/scoring_kaldi/best_wer" > "best-weights/$1/$2"
} >&2

test_condition() {
  local row
  for row in $rows; do logged "log/$1.$row.log" decode "$row" "$1"; done
}

if ((stage <= 1)); then
  echo "Training the five streams"
  logged log/train.log train
fi

if ((stage <= 2)); then
  echo "Decoding"
  for_each "$nj" test_condition $(< data/conditions)
fi

for kind in broad inside across; do
  printf '\nWord error rates in percent, at a language-model weight of %s: %s\n' $lm_weight $kind
  python_script "$common/table.py" "scores/$kind"
done | tee results.md
printf '\nThe best weight by stock scoring, from 2 to 20:\n'
python_script "$common/table.py" best-weights
