#!/usr/bin/env bash
# Continuous speech in noise, with Kaldi's stock steps/ and utils/: a triphone model with mean
# normalisation, and word error rates by noise and method.
#
# Usage: run.sh [options] <kaldi-checkout> <an4-folder> <noise-folder>
#   --stage N           0 makes the data, 1 trains, 2 decodes, 3 prints the table
#   --last-stage N      where to stop (3)
#   --out DIR           where everything is written; Kaldi's scripts allow no blank in it (exp/an4)
#   --systems "A B"     front ends, each a file in systems/ ("mfcc")
#   --methods "A B"     compensations, for the systems that allow it ("extended likes-pooled").
#                       Besides apply-pmc's methods, these get no noise sample: likes, likes-pooled
#                       and likes-two-pass (compute-pmc-likes); from-speech (apply-pmc), and
#                       from-speech-no-stats, which is not given the training mean either
#   --changing true     test on one long recording for each speaker, in a noise that keeps changing
#   --noise-train DIR   other noises, for the systems that train on noisy copies
#   --snrs "20 10"      in dB ("10")
#   --held-out true     test on every seventh training speaker, for tuning
#   --nj N              jobs at a time (2)

stage=0 last_stage=3 out=exp/an4 systems=mfcc methods="extended likes-pooled" noise_train=
snrs=10 held_out=false changing=false nj=2

. "$(dirname "$0")/../common/recipe.sh"
. "$root/egs/an4/local/scoring.sh"
parse_options "$@"
((${#arguments[@]} == 3)) || usage
kaldi=$(absolute "${arguments[0]}")
corpus=$(absolute "${arguments[1]}")
noises=$(absolute "${arguments[2]}")
[[ -z $noise_train ]] || noise_train=$(absolute "$noise_train")
[[ -d $kaldi/egs/wsj/s5/steps ]] || die "$kaldi is no Kaldi checkout: it has no egs/wsj/s5/steps"
require_systems an4
enter "$out"

ln -sfn "$kaldi/egs/wsj/s5/steps" steps
ln -sfn "$kaldi/egs/wsj/s5/utils" utils
PATH=$PWD/utils:$(printf %s: "$kaldi"/src/*bin "$kaldi/tools/openfst/bin")$PATH
printf 'export PATH=%q LC_ALL=C\n' "$PATH" > path.sh
need gmm-est "build the checkout, or install Kaldi's programs"

# A system sets `front_end`, its `feature_options`, and `pmc_type` if it can be compensated. It may
# set `cmvn_opts` and `delta_opts`, and define `prepare`, which runs first. Its files go in $dir.
load_system() {
  dir=models/$1 feature_options=() pmc_type= cmvn_opts= delta_opts=
  prepare() { :; }
  . "$root/egs/an4/systems/$1.sh"
}

make_lang() {
  rm -f data/dict/lexiconp.txt
  utils/prepare_lang.sh data/dict '<UNK>' data/lang_tmp data/lang
  arpa2fst --disambig-symbol=#0 --read-symbol-table=data/lang/words.txt "$corpus/etc/an4.lm" data/lang/G.fst
} >&2

# make_features SET JOBS
make_features() {
  utils/copy_data_dir.sh "data/$1" "$dir/data/$1"
  "$root/egs/steps/make_features.sh" --front-end "$front_end" --config "$dir/features.conf" --nj "$2" "$dir/data/$1"
  steps/compute_cmvn_stats.sh "$dir/data/$1"
} >&2

train() {
  local data=$dir/data/train options=(--cmvn-opts "$cmvn_opts" --delta-opts "$delta_opts")
  printf '%s\n' --sample-frequency=16000 ${feature_options[@]+"${feature_options[@]}"} > "$dir/features.conf"
  make_features train "$nj"
  steps/train_mono.sh --nj "$nj" "${options[@]}" "$data" data/lang "$dir/mono"
  steps/align_si.sh --nj "$nj" "$data" data/lang "$dir/mono" "$dir/mono_ali"
  steps/train_deltas.sh "${options[@]}" 300 3000 "$data" data/lang "$dir/mono_ali" "$dir/tri"
  utils/mkgraph.sh data/lang "$dir/tri" "$dir/tri/graph"
} >&2

# decode_likes OPTION...: for `decode`, whose variables it uses.
decode_likes() {
  compute-pmc-likes "${pmc[@]}" "$@" "$model" "scp:$data/wav.scp" ark:- |
    latgen-faster-mapped --max-active=7000 --beam=13 --lattice-beam=6 --acoustic-scale=0.083333 \
      --allow-partial=true "$model" "$graph/HCLG.fst" ark:- "ark:| gzip > $work/lat.1.gz" \
      ark:/dev/null "ark:$work/new.ali"
}

# decode CONDITION METHOD: writes lattices and their best words.
decode() {
  local data=$dir/data/$1 work=$dir/tri/decode_$1_$2 model=$dir/tri/final.mdl graph=$dir/tri/graph
  local pmc=(--feature-type="$pmc_type" --feature-config="$dir/features.conf")
  local pooled=--utt2spk=ark:$data/utt2spk
  [[ $2 == *-no-stats ]] || pmc+=(--train-cmvn="scp:$dir/data/train/cmvn.scp")
  case $2 in
    none) ;;
    likes) decode_likes ;;
    likes-pooled) decode_likes "$pooled" ;;
    likes-two-pass)
      decode_likes "$pooled"
      mv "$work/new.ali" "$work/first.ali"
      decode_likes "$pooled" --alignments="ark:$work/first.ali"
      ;;
    from-speech*) apply-pmc "${pmc[@]}" --noise-from-speech=true "$model" "scp:$data/wav.scp" "$work/final.mdl" ;;
    *) apply-pmc "${pmc[@]}" --test-cmvn="scp:$data/cmvn.scp" --method="$2" "$model" "data/$1/noise.wav" "$work/final.mdl" ;;
  esac
  if [[ $2 != likes* ]]; then
    [[ $2 == none ]] || model=$work/final.mdl
    steps/decode.sh --nj 1 --skip-scoring true --model "$model" "$graph" "$data" "$work" >&2
  fi
  word_error_rate "$work" "$graph" "$data" 15 > "$(score_file "$system" "$2" "$1")"
}

test_condition() {
  local method
  logged "$dir/data/$1.log" make_features "$1" 1
  for method in $(methods_for "$1" "${pmc_type:+$methods}"); do
    logged "$dir/tri/decode_$1_$method/run.log" decode "$1" "$method"
  done
}

if is_due 0; then
  echo "Making the data"
  rm -rf scores
  python_script "$root/egs/an4/local/prepare_an4.py" --snrs="$snrs" --held-out="$held_out" --changing="$changing" \
    "$corpus" "$noises" data
  logged data/lang.log make_lang
fi

for system in $systems; do
  load_system "$system"
  if is_due 1; then
    echo "Training $system"
    logged "$dir/prepare.log" prepare
    logged "$dir/train.log" train
  fi
  if is_due 2; then
    echo "Decoding with $system"
    for_each "$nj" test_condition $(< data/conditions)
  fi
done

! is_due 3 || print_scores "Word error rates, in percent."
