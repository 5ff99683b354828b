#!/usr/bin/env bash
# Which method suits your data? Runs all that apply, and gives one table and one plot of word errors.
#
# Usage: run.sh [options] <train-data> <test-data> [<noise-file>...]
# The data are Kaldi data folders, with wav.scp, text and utt2spk; the training speech is clean.
# Each noise is added to the test data. With none, the test data are taken to be noisy already.
#   --model PATH            your model: a Kaldi folder such as exp/tri3, or whole-word models in an MMF
#   --graph DIR             its decoding graph (<model>/graph)
#   --feature-type NAME     its front end: mfcc, fbank, mfdwc, hdmfcc or wpdam (mfcc)
#   --feature-config FILE   and its options (conf/<type>.conf, in <train-data> or here)
#   --lang DIR              with no model: train small Kaldi models with this lexicon and G.fst.
#                           With neither, whole-word models are trained, and Kaldi is not needed
#   --front-ends "A B"      to train on ("mfcc hdmfcc wpdam subbands"); mfdwc too
#   --prior FILE            for remove-noise, or built-in (one is trained on <train-data>)
#   --snrs "20 10"          in dB, against each utterance's own level ("10 0")
#   --sample-seconds N      the start of each noise that apply-pmc hears, and the speech does not (2)
#   --lm-weight N           for Kaldi's lattices (12)
#   --out DIR               where everything is written (exp/compare)
#   --nj N                  jobs at a time (2)
# Run it where the paths in your wav.scp hold. Kaldi's models need steps, utils and path.sh there.

model='' graph='' feature_type=mfcc feature_config='' lang='' front_ends="mfcc hdmfcc wpdam subbands"
prior='' snrs="10 0" sample_seconds=2 lm_weight=12 out=exp/compare nj=2

[[ ! -f path.sh ]] || . ./path.sh
. "$(dirname "$0")/../common/recipe.sh"
parse_options "$@"
((${#arguments[@]} >= 2)) || usage
train=${arguments[0]} test=${arguments[1]} noises=("${arguments[@]:2}")

for file in {"$train","$test"}/{wav.scp,text,utt2spk} ${noises[@]+"${noises[@]}"}; do
  [[ -f $file ]] || die "no such file: $file"
done
[[ $out =~ ^[A-Za-z0-9_./][A-Za-z0-9_./+-]*$ ]] || die "--out goes into specifiers, so it must be a plain name"
[[ ! -e $out || -e $out/.compared || -z $(ls -A "$out") ]] || die "$out holds other files; name another --out"
if [[ -n $model ]]; then
  [[ -e $model ]] || die "no such model: $model"
  for folder in "$train" .; do
    [[ -n $feature_config || ! -f $folder/conf/$feature_type.conf ]] || feature_config=$folder/conf/$feature_type.conf
  done
  [[ -f $feature_config ]] || die "give the config of the model's features with --feature-config"
  front_ends=yours
fi
for system in $front_ends; do
  [[ $system =~ ^(yours|mfcc|mfdwc|hdmfcc|wpdam|subbands)$ ]] || die "unknown front end $system"
done

# A back end defines `train_system`, `methods_of_system`, and `recognise METHOD CONDITION`, which
# prints each key and its words. All see $system, and keep its files in $dir.
if [[ -d $model || -n $lang ]]; then
  . "$root/egs/compare/kaldi.sh"
else
  . "$root/egs/compare/whole_words.sh"
fi

# with_audio DATA-FOLDER COMMAND WORD...: AUDIO among the words stands for the folder's utterances.
with_audio() {
  local segments=$1/segments word words=()
  [[ -f $segments ]] || segments=
  for word in "${@:3}"; do [[ $word == AUDIO ]] && words+=("scp:$1/wav.scp") || words+=("$word"); done
  "$2" --segments="$segments" "${words[@]}"
}

# make_folder FOLDER COMMAND WORD...: the test data, with the audio that the command writes.
make_folder() {
  mkdir -p "$1"
  with_audio "${@:2}" "wav:$1"
  cp "$test"/{text,utt2spk} "$1"
  awk '{ keys[$2] = keys[$2] " " $1 } END { for (speaker in keys) print speaker keys[speaker] }' "$1/utt2spk" | sort > "$1/spk2utt"
}

prepare_data() {
  local noise snr name
  conditions=(clean)
  ((${#noises[@]})) || conditions=(given)
  mkdir -p "$out/data/$conditions"
  for name in wav.scp text utt2spk spk2utt segments; do
    [[ ! -f $test/$name ]] || cp "$test/$name" "$out/data/$conditions"
  done
  for noise in ${noises[@]+"${noises[@]}"}; do
    for snr in $snrs; do
      name=$(basename "${noise%.*}" | tr -c 'A-Za-z0-9\n' -)_$snr
      [[ ! -e $out/data/$name ]] || die "two noises would both be called $name; rename one"
      conditions+=("$name")
      logged "$out/log/$name.log" make_folder "$out/data/$name" "$test" add-noise --snr="$snr" \
        --noise-start="$sample_seconds" --write-noise-sample="$out/data/$name.wav" AUDIO "$noise"
    done
  done
}

clean() {
  logged "$out/log/$1.cleaned.log" make_folder "$out/cleaned/$1" "$out/data/$1" remove-noise --prior="$prior" AUDIO
}

test_condition() {
  local method row
  for method in $methods; do
    [[ $method != apply-pmc || -f $out/data/$1.wav ]] || continue
    row=$out/heard/$(row_name "$system" "$method")
    mkdir -p "$row" "$dir/$1"
    logged "$dir/$1/$method.log" recognise "$method" "$1" > "$row/$1"
  done
}

rm -rf "$out"/{data,cleaned,heard,models,log}
mkdir -p "$out"
touch "$out/.compared"
echo "Making the test sets, and removing their noise"
prepare_data
# A config must state any rate but 16 kHz, so the new models' get that of the training audio.
rate=$(fetools info "scp:head -n 1 $(printf %q "$train/wav.scp") |" 2> /dev/null | awk '/sample rate:/ { print $3 }')
if [[ -z $prior ]]; then
  prior=$out/speech.prior
  logged "$out/log/prior.log" with_audio "$train" train-speech-prior --check-audio=false AUDIO "$prior"
elif [[ $prior == built-in ]]; then
  prior=''
fi
for_each "$nj" clean "${conditions[@]}"

for system in $front_ends; do
  echo "Trying $system"
  dir=$out/models/$system
  logged "$dir/train.log" train_system
  methods=$(methods_of_system)
  for_each "$nj" test_condition "${conditions[@]}"
done

python_script "$root/egs/compare/report.py" "$test/text" "$out"
