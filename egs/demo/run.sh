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
  local word words=()
  for word; do [[ $word == *' '* ]] && words+=("'$word'") || words+=("$word"); done
  echo "\$ ${words[*]}"
  logged "log/$condition.$1.log" "$@"
}

# recognise ROW DECODER-ARGUMENTS...
recognise() {
  show decode-hmm "${@:2}" "ark,t:$condition/heard.txt"
  record "$1" "$condition" "$condition/heard.txt"
  echo "  $(< "scores/$1/$condition")% correct"
}

run_condition() {
  local condition=$1 audio=scp:data/$1/wav.scp front_end=(--feature-type=mfdwc --sample-frequency=8000)
  say "$condition"
  mkdir -p "$condition"
  show compute-mfdwc --delta-order=1 "$audio" "ark:$condition/feats.ark"
  recognise "as is" words.mmf "ark:$condition/feats.ark"

  show remove-noise "$audio" "wav:$condition/cleaned"
  show compute-mfdwc --delta-order=1 "scp:$condition/cleaned/wav.scp" "ark:$condition/cleaned.ark"
  recognise "remove-noise" words.mmf "ark:$condition/cleaned.ark"

  show apply-pmc "${front_end[@]}" --noise-from-speech=true words.mmf "$audio" "$condition/noisy.mmf"
  recognise "apply-pmc" "$condition/noisy.mmf" "ark:$condition/feats.ark"

  show apply-pmc "${front_end[@]}" --noise-from-speech=true --for-cleaned-audio=true words.mmf "$audio" "$condition/cleaned.mmf"
  recognise "both" "$condition/cleaned.mmf" "ark:$condition/cleaned.ark"
}

# Two conditions run at a time, so each prints when it is done.
run_and_print() {
  local printed
  printed=$(run_condition "$1")
  echo "$printed"
}

say "$title: making the data in $out"
rm -rf scores
condition=train
[[ $speech$noise == Recordedrecorded ]] || python_script "$root/egs/demo/synthesise.py" synthetic
python_script "$common/prepare_digits.py" --snrs="10 5 0" "$recordings" "$noises" data

say "Training on clean speech alone"
show compute-mfdwc --delta-order=1 scp:data/train/wav.scp ark:train.ark
show train-hmm --num-gaussians=2 ark:train.ark data/train/text words.mmf

for_each 2 run_and_print $(< data/conditions)

say "One word, before and after"
condition=listen noisy=$(grep -m 1 '_0$' data/conditions)
read -r key _ < data/clean/wav.scp
mkdir -p listen
cp "data/clean/wav/$key.wav" listen/clean.wav
cp "data/$noisy/wav/$key.wav" listen/noisy.wav
show remove-noise listen/noisy.wav listen/cleaned.wav
for name in clean noisy cleaned; do
  echo "word listen/$name.wav" > listen/wav.scp
  show compute-fbank scp:listen/wav.scp "ark:listen/$name.ark"
done
show plot-feats --normalise=false "--labels=clean,noisy (0 dB),after remove-noise" ark:listen/{clean,noisy,cleaned}.ark features.png
rm listen/*.{ark,scp}
python_script "$common/plot.py" --title "$title" scores accuracy.png

say "$title: percent of words correct"
python_script "$common/table.py" scores
echo "Look at $out/accuracy.png and $out/features.png, and listen to the files in $out/listen."
