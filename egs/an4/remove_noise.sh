#!/usr/bin/env bash
# Models that cannot be compensated, in noise: LDA+MLLT, SAT and a small nnet3 TDNN, all trained on
# clean speech by Kaldi, decode audio from remove-noise and from its peers. Retraining stands beside.
#
# Usage: remove_noise.sh [options] <kaldi-checkout> <an4-folder> <noise-folder>
#   --stage N           0 runs run.sh for the data and a first model, 1 trains, 2 retrains in the
#                       noises, 3 decodes, 4 prints the table
#   --last-stage N      where to stop (4)
#   --out DIR           where everything is written; Kaldi's scripts allow no blank in it (exp/an4-removal)
#   --models "A B"      ("lda sat tdnn"); also deltas, the model that run.sh compensates
#   --removers "A B"    ("none own-prior built-in-prior"); also rnnoise, rnnoise-mixed and
#                       noisereduce, which need `pip install pyrnnoise noisereduce`
#   --nj N              jobs at a time (2)

stage=0 last_stage=4 out=exp/an4-removal models="lda sat tdnn" removers="none own-prior built-in-prior" nj=2

. "$(dirname "$0")/../common/recipe.sh"
. "$root/egs/an4/local/scoring.sh"
parse_options "$@"
((${#arguments[@]} == 3)) || usage
noises=$(absolute "${arguments[2]}")

if is_due 0; then
  "$root/egs/an4/run.sh" --out "$out" --methods "" --nj "$nj" "${arguments[@]}" > /dev/null
  rm -r "$out/scores"
fi
enter "$out"
. ./path.sh
clean=models/mfcc/data/train
pruning=(--max-active 1000 --skip-scoring true --nj 1)

# make_features SOURCE-FOLDER FOLDER: a copy of a data folder, with the audio in FOLDER/wav if any.
make_features() {
  utils/copy_data_dir.sh "$1" "$2"
  [[ ! -d $2/wav ]] || cp "$2/wav/wav.scp" "$2"
  "$root/egs/steps/make_features.sh" --front-end compute-mfcc --config models/mfcc/features.conf --nj 1 "$2"
  steps/compute_cmvn_stats.sh "$2"
} >&2

# train_lda DATA-FOLDER NAME: always from the clean triphones' alignments.
train_lda() {
  steps/train_lda_mllt.sh --num-iters 20 --splice-opts "--left-context=3 --right-context=3" \
    300 3000 "$1" data/lang models/tri_ali "models/$2"
  utils/mkgraph.sh data/lang "models/$2" "models/$2/graph"
} >&2

train() {
  steps/align_si.sh --nj "$nj" $clean data/lang models/mfcc/tri models/tri_ali
  train_lda $clean lda
  steps/align_si.sh --nj "$nj" $clean data/lang models/lda models/lda_ali
  steps/train_sat.sh --num-iters 20 300 3000 $clean data/lang models/lda_ali models/sat
  utils/mkgraph.sh data/lang models/sat models/sat/graph
  steps/align_fmllr.sh --nj "$nj" $clean data/lang models/sat models/sat_ali
  "$root/egs/an4/local/train_tdnn.sh" $clean models/sat_ali models/tdnn
  ln -sfn ../sat/graph models/tdnn/graph
} >&2

# decode MODEL DATA-FOLDER ROW CONDITION
decode() {
  local dir=models/$1 work=models/$1/decode_${2//\//_} weight=15
  case $1 in
    deltas) steps/decode.sh --skip-scoring true --nj 1 "$dir/graph" "$2" "$work" ;; # as run.sh does
    sat) steps/decode_fmllr.sh "${pruning[@]}" --first-max-active 1000 "$dir/graph" "$2" "$work" ;;
    tdnn) weight=10; steps/nnet3/decode.sh "${pruning[@]}" "$dir/graph" "$2" "$work" ;;
    *) steps/decode.sh "${pruning[@]}" "$dir/graph" "$2" "$work" ;;
  esac >&2
  word_error_rate "$work" "$dir/graph" "$2" $weight > "$(score_file "$1" "$3" "$4")"
}

# retrain CONDITION: an LDA+MLLT model that hears that very noise, at that SNR, in all its training.
retrain() {
  local data=retrained/$1/train sources=("$noises/${1%_*}".*)
  mkdir -p "$data"
  add-noise --snr="${1##*_}" scp:data/train/wav.scp "${sources[0]}" "wav:$data/wav"
  make_features data/train "$data"
  train_lda "$data" "lda_$1"
  decode "lda_$1" "models/mfcc/data/$1" none "$1"
  mv "scores/lda_$1/$1" "$(score_file lda retrained "$1")"
  rmdir "scores/lda_$1"
}

# treat REMOVER CONDITION
treat() {
  local data=treated/$1/$2 audio=scp:data/$2/wav.scp model
  mkdir -p "$data"
  case $1 in
    none) ;;
    own-prior) remove-noise --prior=speech.prior "$audio" "wav:$data/wav" ;;
    built-in-prior) remove-noise "$audio" "wav:$data/wav" ;;
    *) python_script "$common/peers.py" "$1" "$audio" "$data/wav" ;;
  esac
  make_features "data/$2" "$data"
  for model in $models; do decode "$model" "$data" "$1" "$2"; done
}

retrain_logged() { logged "retrained/$1.log" retrain "$1"; }
treat_logged() { logged "treated/$remover/$1.log" treat "$remover" "$1"; }

if is_due 1; then
  echo "Training"
  logged models/train.log train
fi

if is_due 2; then
  echo "Retraining in each noise"
  for_each "$nj" retrain_logged $(grep -vx clean data/conditions)
fi

if is_due 3; then
  ln -sfn mfcc/tri models/deltas
  [[ $removers != *own-prior* ]] || logged prior.log train-speech-prior scp:data/train/wav.scp speech.prior
  for remover in $removers; do
    echo "Decoding after $remover"
    for_each "$nj" treat_logged $(< data/conditions)
  done
fi

! is_due 4 || print_scores "Word error rates, in percent."
