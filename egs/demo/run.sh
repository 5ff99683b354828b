#!/usr/bin/env bash
# A recogniser fails in noise, and recovers with no retraining. Needs neither Kaldi nor HTK.
#
# Usage: run.sh [--out DIR] [<recordings-folder> [<noise-folder>]]
# Recordings are named <word>_<speaker>_<take>.wav; takes 0 to 4 test, and the rest train.
# What is not given is synthesised.

out=exp/demo

. "$(dirname "$0")/../common/recipe.sh"
parse_options "$@"
((${#arguments[@]} <= 2)) || usage
recordings=synthetic/recordings noises=synthetic/noise speech=Synthetic noise=synthetic
[[ -z ${arguments[0]:-} ]] || { recordings=$(absolute "${arguments[0]}") && speech=Recorded; }
[[ -z ${arguments[1]:-} ]] || { noises=$(absolute "${arguments[1]}") && noise=recorded; }
[[ -n $recordings && -n $noises ]] || exit 1
enter "$out"
title="$speech speech in $noise noise"

say() {
  printf '\n== %s\n' "$*"
}

# Prints a command, and runs it with its messages in a log.
show() {
  echo "\$ $*"
  logged "log/$condition.$1.log" "$@"
}

# recognise ROW DECODER-ARGUMENTS...
recognise() {
  show decode-hmm "${@:2}" "ark,t:$condition/heard.txt"
  record "$1" "$condition" "$condition/heard.txt"
  echo "  $(< "scores/$1/$condition")% correct"
}

run_condition() {
  local condition=$1
  say "$condition"
  mkdir -p "$condition"
  show compute-mfdwc --delta-order=1 "scp:data/$condition/wav.scp" "ark:$condition/feats.ark"
  recognise "clean model" words.mmf "ark:$condition/feats.ark"
  if [[ $condition != clean ]]; then
    show apply-pmc --feature-type=mfdwc --sample-frequency=8000 words.mmf "data/$condition/noise.wav" "$condition/noisy.mmf"
    recognise "with apply-pmc" "$condition/noisy.mmf" "ark:$condition/feats.ark"
  fi
}

say "$title: making the data in $out"
rm -rf scores
condition=train
[[ $speech$noise == Recordedrecorded ]] || python_script "$root/egs/demo/synthesise.py" synthetic
python_script "$common/prepare_digits.py" "$recordings" "$noises" data

say "Training on clean speech alone"
show compute-mfdwc --delta-order=1 scp:data/train/wav.scp ark:train.ark
show train-hmm --num-gaussians=2 ark:train.ark data/train/text words.mmf

for condition in $(< data/conditions); do run_condition "$condition"; done

say "Pictures"
condition=pictures
mkdir -p pictures
show add-noise --snr=5 scp:data/clean/wav.scp "data/$(tail -n 1 data/conditions)/noise.wav" ark:pictures/noisy.wav.ark
show compute-fbank scp:data/clean/wav.scp ark:pictures/clean.ark
show compute-fbank ark:pictures/noisy.wav.ark ark:pictures/noisy.ark
show plot-feats --normalise=false --labels=clean,noisy ark:pictures/clean.ark ark:pictures/noisy.ark features.png
python_script "$common/plot.py" --title "$title" scores accuracy.png

say "$title: percent of words correct"
python_script "$common/table.py" scores
echo "The plots are $out/accuracy.png and $out/features.png."
