#!/usr/bin/env bash
# Spoken digits in noise: from recordings to a table of accuracy by noise and SNR.
#
# Usage: run.sh [options] <recordings-folder> <noise-folder>
#   --stage N           0 makes the data, 1 trains, 2 decodes, 3 prints the table
#   --out DIR           where everything is written (exp/fsdd)
#   --systems "A B"     front ends, each a file in systems/ ("mfcc mfdwc")
#   --methods "A B"     compensations, for the systems that allow it ("lognormal extended");
#                       "likes" is compute-pmc-likes, which gets no noise sample, and
#                       "likes-pooled" the same by speaker, and "likes-cleaned" that with cleaning;
#                       "remove-noise" cleans the audio first, for any system;
#                       options follow a comma, as in lognormal,variance-weight=0.2
#   --back-end NAME     kaldi, or builtin for train-hmm and decode-hmm (kaldi)
#   --gaussians N       in a state (8 for mfcc and mfdwc, else 4)
#   --noise-train DIR   other noises, for the systems that train on noisy copies
#   --snrs "20 10"      in dB ("20 10 5 0 -5")
#   --train-takes A-B, --test-takes A-B   (5 and up; 0-4)
#   --test-gain DB      makes all test files louder or quieter (0)
#   --as-recorded BOOL  true leaves out the levelling and the padding of each take (false)
#   --nj N              conditions decoded at a time (2)

stage=0 out=exp/fsdd systems="mfcc mfdwc" methods="lognormal extended" back_end=kaldi noise_train=
snrs="20 10 5 0 -5" train_takes=0-999999 test_takes=0-4 test_gain=0 as_recorded=false gaussians= nj=2

. "$(dirname "$0")/../common/recipe.sh"
. "$common/kaldi_words.sh"
parse_options "$@"
((${#arguments[@]} == 2)) || usage
recordings=$(absolute "${arguments[0]}")
noises=$(absolute "${arguments[1]}")
[[ -z $noise_train ]] || noise_train=$(absolute "$noise_train")
require_systems fsdd
case $back_end in
  kaldi)
    need gmm-est "install Kaldi, or use --back-end builtin"
    train() { kaldi_train "$dir" "ark:$dir/train.ark" data/train/text "${gaussians:-$state_size}"; }
    decode() { kaldi_decode "$dir" "$1" "$2"; }
    decode_likes() { kaldi_decode_likes "$dir" ark:-; }
    ;;
  builtin)
    train() { train-hmm --num-gaussians="${gaussians:-$state_size}" "ark:$dir/train.ark" data/train/text "$dir/final.mdl"; }
    decode() { decode-hmm --optional-silence=false "$1" "$2" ark,t:-; }
    decode_likes() { decode-hmm --optional-silence=false --loglikes "$dir/final.mdl" ark:- ark,t:-; }
    ;;
  *) die "--back-end is kaldi or builtin" ;;
esac
enter "$out"

# A system defines `features WAV-RSPECIFIER FEATS-WSPECIFIER`. It may define `prepare`, which runs
# first, `state_size`, and `pmc_options`, the words that tell apply-pmc its front end. Its files go
# in $dir.
load_system() {
  dir=models/$1 pmc_options=() state_size=4
  prepare() { :; }
  . "$root/egs/fsdd/systems/$1.sh"
}

train_system() {
  echo "Training $1"
  load_system "$1"
  logged "$dir/prepare.log" prepare
  logged "$dir/features.log" features scp:data/train/wav.scp "ark:$dir/train.ark"
  logged "$dir/train.log" train
}

# recognise CONDITION METHOD
recognise() {
  local work=$dir/$1
  case $2 in
    none) decode "$dir/final.mdl" "ark:$work/feats.ark" ;;
    remove-noise)
      remove-noise "scp:data/$1/wav.scp" ark:- | features ark:- "ark:$work/cleaned.ark"
      decode "$dir/final.mdl" "ark:$work/cleaned.ark"
      ;;
    likes-pooled)
      compute-pmc-likes "${pmc_options[@]}" --utt2spk="ark:data/$1/utt2spk" "$dir/final.mdl" "scp:data/$1/wav.scp" ark:- |
        decode_likes
      ;;
    likes-cleaned)
      compute-pmc-likes "${pmc_options[@]}" --for-cleaned-audio=true --utt2spk="ark:data/$1/utt2spk" "$dir/final.mdl" "scp:data/$1/wav.scp" ark:- |
        decode_likes
      ;;
    likes) compute-pmc-likes "${pmc_options[@]}" "$dir/final.mdl" "scp:data/$1/wav.scp" ark:- | decode_likes ;;
    *)
      apply-pmc "${pmc_options[@]}" --method=${2//,/ --} "$dir/final.mdl" "data/$1/noise.wav" "$work/$2.mdl"
      decode "$work/$2.mdl" "ark:$work/feats.ark"
      ;;
  esac > "$work/$2.txt"
}

test_condition() {
  local method work=$dir/$1
  logged "$work/features.log" features "scp:data/$1/wav.scp" "ark:$work/feats.ark"
  for method in $(methods_for "$1" "$methods"); do
    [[ $method =~ ^(none|remove-noise)$ || -n ${pmc_options[0]+set} ]] || continue
    logged "$work/$method.log" recognise "$1" "$method"
    record "$(row_name "$system" "$method")" "$1" "$work/$method.txt"
  done
}

if ((stage <= 0)); then
  echo "Making the data"
  rm -rf scores
  python_script "$common/prepare_digits.py" --snrs="$snrs" --train-takes="$train_takes" \
    --test-takes="$test_takes" --test-gain="$test_gain" --as-recorded="$as_recorded" "$recordings" "$noises" data
fi

if ((stage <= 1)); then
  for_each "$nj" train_system $systems
fi

if ((stage <= 2)); then
  for system in $systems; do
    echo "Decoding with $system"
    load_system "$system"
    for_each "$nj" test_condition $(< data/conditions)
  done
fi

print_scores "Percent correct."
