#!/usr/bin/env bash
# Spoken digits in noise, for HTK users: hcopy, HERest, apply-pmc and HVite.
#
# Usage: run.sh [options] <recordings-folder> <noise-folder>
#   --stage N           0 makes the data, 1 trains, 2 decodes, 3 prints the table
#   --out DIR           where everything is written (exp/htk)
#   --config FILE       the HCopy config (hcopy.cfg here, for MFCC_0_D_A)
#   --hcopy PROGRAM     hcopy, or HTK's own HCopy (hcopy)
#   --methods "A B"     compensations ("lognormal extended"); from-speech, which gets no noise
#                       sample; or remove-noise, which serves any config
#   --snrs "20 10"      in dB ("20 10 5 0 -5")
#   --train-takes A-B, --test-takes A-B   (5 and up; 0-4)
#   --nj N              conditions decoded at a time (2)

stage=0 out=exp/htk config=$(dirname "$0")/hcopy.cfg hcopy=hcopy methods="lognormal extended"
snrs="20 10 5 0 -5" train_takes=0-999999 test_takes=0-4 nj=2

. "$(dirname "$0")/../common/recipe.sh"
parse_options "$@"
((${#arguments[@]} == 2)) || usage
recordings=$(absolute "${arguments[0]}")
noises=$(absolute "${arguments[1]}")
need HERest "this recipe needs HTK's programs"
settings=$(< "$config")
enter "$out"
kind=$(awk -F '[= \t\r]+' '$1 ~ /TARGETKIND$/ { print $2 }' <<< "$settings")
# Files cannot lack the energy, so HTK drops it as it loads them, if the kind has _N.
echo "${settings/"$kind"/${kind/_N/}}" > hcopy.cfg
echo "TARGETKIND = $kind" > loading.cfg

# code SET [NAME OPTION...]: features/NAME/<key>.htk, listed in features/NAME.scp. NAME is SET by default.
code() {
  local to=features/${2:-$1}
  mkdir -p "$to"
  awk -v set="$1" -v to="$to" '{ print "data/" set "/wav/" $1 ".wav", to "/" $1 ".htk" }' "data/$1/text" > "$to.pairs"
  "$hcopy" -C hcopy.cfg "${@:3}" -S "$to.pairs"
  cut -d ' ' -f 2 "$to.pairs" > "$to.scp"
}

# flat_model NAME STATES: left to right, with the global mean and variance in every state.
flat_model() {
  awk -v name="$1" -v n="$(($2 + 2))" '
    /<MEAN>/ { reading = 1 } /<GCONST>/ { reading = 0 } reading { gaussian = gaussian $0 "\n" }
    END {
      printf "~h \"%s\"\n<BEGINHMM> <NUMSTATES> %d\n", name, n
      for (i = 2; i < n; i++) printf "<STATE> %d\n%s", i, gaussian
      print "<TRANSP>", n
      for (i = 1; i <= n; i++)
        for (j = 1; j <= n; j++)
          printf "%s%s", i == 1 ? j == 2 : i == n ? 0 : j == i ? 0.8 : j == i + 1 ? 0.2 : 0, j < n ? " " : "\n"
      print "<ENDHMM>"
    }' hmm/proto
}

flat_start() {
  local word size header
  header=$(HList -C loading.cfg -t -e 0 "$(head -n 1 features/train.scp)")
  size=$(awk '/Num Comps/ { size = $3 } END { print size }' <<< "$header")
  {
    echo "~o <VECSIZE> $size <$(sed 's/_[CK]//g' <<< "$kind")>"
    echo "~h proto <BEGINHMM> <NUMSTATES> 3 <STATE> 2"
    echo "<MEAN> $size" $(printf '0 %.0s' $(seq "$size")) "<VARIANCE> $size" $(printf '1 %.0s' $(seq "$size"))
    echo "<TRANSP> 3 0 1 0 0 0.5 0.5 0 0 0 <ENDHMM>"
  } > proto
  HCompV -C loading.cfg -f 0.01 -m -S features/train.scp -M hmm proto
  sed '/^~h/,$d' hmm/proto | cat - hmm/vFloors > hmm/macros
  for word in $(< words); do flat_model "$word" 8; done > hmm/hmmdefs
  flat_model sil 3 >> hmm/hmmdefs
}

train() {
  local mixtures pass
  mkdir -p hmm
  code train
  cut -d ' ' -f 2 data/train/text | sort -u > words
  echo sil | cat words - > hmmlist
  awk 'BEGIN { print "#!MLF!#" } { printf "\"*/%s.lab\"\nsil\n%s\nsil\n.\n", $1, $2 }' data/train/text > train.mlf
  flat_start
  for mixtures in 1 1 2 4; do
    echo "MU $mixtures {*.state[2-9].mix}" > split.hed
    ((mixtures == 1)) || HHEd -H hmm/macros -H hmm/hmmdefs -M hmm split.hed hmmlist
    for pass in 1 2 3 4; do HERest -C loading.cfg -I train.mlf -S features/train.scp -H hmm/macros -H hmm/hmmdefs -M hmm hmmlist; done
  done
  awk '{ print $1, ($1 == "sil" ? "[]" : ""), $1 }' hmmlist > dictionary
  echo "( sil ( $(paste -s -d '|' words) ) sil )" > grammar
  HParse grammar network
} >&2

# recognise CONDITION METHOD
recognise() {
  local work=decode/$1/$2 features=$1 models=(-H hmm/macros -H hmm/hmmdefs)
  if [[ $2 == remove-noise ]]; then
    features=$1-cleaned
    code "$1" "$features" -C cleaning.cfg
  elif [[ $2 == from-speech ]]; then
    apply-pmc --feature-type=htk --feature-config=hcopy.cfg --sample-frequency=8000 --noise-from-speech=true hmm/macros,hmm/hmmdefs "scp:data/$1/wav.scp" "$work.mmf"
    models=(-H "$work.mmf")
  elif [[ $2 != none ]]; then
    apply-pmc --feature-type=htk --feature-config=hcopy.cfg --sample-frequency=8000 --method="$2" hmm/macros,hmm/hmmdefs "data/$1/noise.wav" "$work.mmf"
    models=(-H "$work.mmf")
  fi
  HVite -C loading.cfg "${models[@]}" -S "features/$features.scp" -o ST -i "$work.mlf" -w network dictionary hmmlist
  awk -F / '/^"/ { key = $NF; sub(/\.rec"/, "", key); next } !/^[.#]/ { print key, $0 }' "$work.mlf" > "$work.txt"
} >&2

test_condition() {
  local method
  logged "decode/$1/code.log" code "$1"
  for method in $(methods_for "$1" "$methods"); do
    logged "decode/$1/$method.log" recognise "$1" "$method"
    record "$(row_name "$kind" "$method")" "$1" "decode/$1/$method.txt"
  done
}

if ((stage <= 0)); then
  echo "Making the data"
  rm -rf scores
  python_script "$common/prepare_digits.py" --snrs="$snrs" --train-takes="$train_takes" \
    --test-takes="$test_takes" "$recordings" "$noises" data
fi

if ((stage <= 1)); then
  echo "Training"
  logged train.log train
fi

if ((stage <= 2)); then
  echo "Decoding"
  echo 'REMOVENOISE = T' > cleaning.cfg
  for_each "$nj" test_condition $(< data/conditions)
fi

print_scores "Percent correct."
