#!/usr/bin/env bash
# The real-noise task: recognisers and an aligner in everyday noise, in measured rooms and on
# far-field speech, after remove-noise and after its peers. egs/real/README.md describes the folders.
#
# Usage: run.sh [options] <an4> <models> <fluent> <real> <steady-noises> <prosodylab-model>
#   --stage N           0 makes the data, 1 cleans it, 2 recognises and aligns, 3 prints the tables
#   --out DIR           where everything is written (exp/real)
#   --removers "A B"    ("none remove-noise"); also own-prior, and the peers of egs/common/peers.py
#   --judges "A B"      ("tri2b hvite"); also tri, tri3b, tdnn, wav2vec2, whisper and pocketsphinx
#   --conditions REGEX  only the conditions that match (.)
#   --held-out BOOL     use held-out training speakers of AN4, for development (false)
#   --nj N              jobs at a time (2)

stage=0 last_stage=3 out=exp/real removers="none remove-noise" judges="tri2b hvite" conditions=. held_out=false nj=2

. "$(dirname "$0")/../common/recipe.sh"
. "$common/hvite.sh"
parse_options "$@"
((${#arguments[@]} == 6)) || usage
for n in 0 1 2 3 4 5; do arguments[n]=$(absolute "${arguments[n]}"); done
an4=${arguments[0]} prosodylab=${arguments[5]}
[[ $judges != *hvite* ]] || need HVite "leave hvite out of --judges to do without HTK"
enter "$out"
ln -sfn "${arguments[1]}" models

# folders_for JUDGE: its <corpus>/<condition>s. Steady noise is at 10 dB, or at 5 dB to align.
folders_for() {
  case $1 in
    hvite) (cd data && ls -d an4/*/ | grep -v '_10/') ;;
    tri | tri2b | tri3b | tdnn) (cd data && ls -d an4/*/ | grep -v '_5/') ;;
    *) (cd data && ls -d fluent/*/) ;;
  esac | sed 's,/$,,' | { grep -E -- "$conditions" || true; }
}

# clean REMOVER/CORPUS/CONDITION
clean() {
  local remover=${1%%/*} source=data/${1#*/} folder=cleaned/$1
  rm -rf "$folder" && mkdir -p "$folder"
  cp "$source"/{text,utt2spk,spk2utt} "$folder"
  case $remover in
    none) cp "$source/wav.scp" "$folder" ;;
    remove-noise) remove-noise "scp:$source/wav.scp" "wav:$folder" ;;
    own-prior) remove-noise --prior=own.prior "scp:$source/wav.scp" "wav:$folder" ;;
    *) python_script "$common/peers.py" "$remover" "scp:$source/wav.scp" "$folder" ;;
  esac
}

# decode MODEL FEATS-RSPECIFIER [ALIGNMENT-WSPECIFIER]: prints each key with its words' numbers.
decode() {
  gmm-decode-faster --acoustic-scale=0.06667 "$1" "${1%/*}/graph/HCLG.fst" "$2" ark,t:- ${3:+"$3"}
}

# Two passes, between which each speaker gets an fMLLR transform.
decode_adapted() {
  local model=models/tri3b speakers=ark:$1/spk2utt
  cat > "$1/lda"
  decode $model/final.alimdl "ark:$1/lda" "ark:$1/ali" > /dev/null
  ali-to-post "ark:$1/ali" ark:- |
    weight-silence-post 0.01 "$(< models/lang/phones/silence.csl)" $model/final.alimdl ark:- ark:- |
    gmm-post-to-gpost $model/final.alimdl "ark:$1/lda" ark:- ark:- |
    gmm-est-fmllr-gpost "--spk2utt=$speakers" $model/final.mdl "ark:$1/lda" ark:- "ark:$1/fmllr"
  transform-feats "--utt2spk=ark:$1/utt2spk" "ark:$1/fmllr" "ark:$1/lda" ark:- | decode $model/final.mdl ark:-
  rm "$1/lda"
}

# kaldi_errors MODEL FOLDER: prints the word error rate.
kaldi_errors() {
  local model=models/$1 data=$2
  compute-mfcc --config=models/mfcc.conf "scp:$data/wav.scp" "ark:$data/mfcc"
  compute-cmvn-stats "--spk2utt=ark:$data/spk2utt" "ark:$data/mfcc" "ark:$data/cmvn"
  apply-cmvn "--utt2spk=ark:$data/utt2spk" "ark:$data/cmvn" "ark:$data/mfcc" ark:- |
    case $1 in
      tri) add-deltas ark:- ark:- ;;
      tdnn) nnet3-compute --use-gpu=no --use-priors=true "$model/final.mdl" ark:- ark:- ;;
      *) splice-feats $(< "$model/splice_opts") ark:- ark:- | transform-feats "$model/final.mat" ark:- ark:- ;;
    esac |
    case $1 in
      tdnn) decode-faster-mapped --acoustic-scale=0.1 "$model/final.mdl" models/tri3b/graph/HCLG.fst ark:- ark,t:- ;;
      tri3b) decode_adapted "$data" ;;
      *) decode "$model/final.mdl" ark:- ;;
    esac |
    awk 'NR == FNR { word[$2] = $1; next } { for (i = 2; i <= NF; i++) $i = word[$i]; print }' models/lang/words.txt - |
    compute-wer --text --mode=all "ark:$data/text" ark:- | awk '/^%WER/ { print $2 }'
  rm "$data/mfcc"
}

# hvite_boundaries FOLDER: prints the percentage within 20 ms of those in the clean recordings.
hvite_boundaries() {
  ln -sfn "$PWD/htk/mmf" "$1/mmf"
  hvite_ctm "$1" "$1" >&2
  rm "$1"/*.mfc
  python_script "$root/egs/align/score.py" --pair "$1/ctm" htk/ctm
}

judge_one() {
  if [[ $judge == hvite ]]; then hvite_boundaries "$1"; else kaldi_errors "$judge" "$1"; fi > "$1/$judge.score"
}

clean_logged() { logged "log/$1.log" clean "$1"; }
judge_logged() { logged "$1/$judge.log" judge_one "$1"; }

prepare() {
  python_script "$root/egs/real/prepare.py" --held-out="$held_out" "$an4" "${arguments[@]:2:3}" data
  [[ $judges == *hvite* ]] || return 0
  prepare_htk "$prosodylab" "$an4" data/an4/clean/text
  convert-model htk/macros,htk/hmmdefs htk/mmf
  hvite_ctm data/an4/clean htk
} >&2

! is_due 0 || logged log/prepare.log prepare

if is_due 1; then
  [[ $removers != *own-prior* ]] || logged log/prior.log train-speech-prior "$an4"/*/an4_clstk own.prior
  needed=$(for judge in $judges; do folders_for "$judge"; done | sort -u)
  for remover in $removers; do for_each "$nj" clean_logged $(printf "$remover/%s " $needed); done
fi

! is_due 2 || for judge in $judges; do
  folders=$(for remover in $removers; do folders_for "$judge" | sed "s,^,cleaned/$remover/,"; done)
  case $judge in
    hvite | tri | tri2b | tri3b | tdnn) for_each "$nj" judge_logged $folders ;;
    *) logged "log/$judge.log" python_script "$root/egs/real/recognise.py" "$judge" $folders ;;
  esac
done

for judge in $judges; do
  printf '\n%s\n\n| |' "$judge: $([[ $judge == hvite ]] && echo boundaries within 20 ms || echo word errors), in percent"
  for folder in $(folders_for "$judge"); do printf ' %s |' "${folder#*/}"; done
  printf '\n|---|%s\n' "$(folders_for "$judge" | sed 's/.*/--:|/' | tr -d '\n')"
  for remover in $removers; do
    printf '| %s |' "$remover"
    for folder in $(folders_for "$judge"); do printf ' %.1f |' "$(< "cleaned/$remover/$folder/$judge.score")"; done
    echo
  done
done | tee results.md
