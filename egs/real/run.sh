#!/usr/bin/env bash
# The real-noise task: recognisers in steady and everyday noise, in measured rooms and on far-field
# speech, with our remedies and with their peers. egs/real/README.md describes the folders.
#
# Usage: run.sh [options] <an4> <models> <fluent> <real> <steady-noises>
#   --stage N           0 makes the data, 1 cleans it, 2 recognises, 3 prints the tables
#   --out DIR           where everything is written (exp/real)
#   --remedies "A B"    ("none remove-noise"); also own-prior, mix-0.5, the peers of egs/common/peers.py,
#                       live-online or live-PEER to clean each speaker as one stream,
#                       and for Kaldi's models apply-pmc, and decode_pmc for what that step does
#   --judges "A B"      ("tri2b"); also tri, tri3b, tdnn, wav2vec2, whisper and pocketsphinx
#   --conditions REGEX  only the conditions that match (.)
#   --held-out BOOL     use held-out training speakers of AN4, for development (false)
#   --nj N              jobs at a time (2)

stage=0 last_stage=3 out=exp/real remedies="none remove-noise" judges=tri2b conditions=. held_out=false nj=2

. "$(dirname "$0")/../common/recipe.sh"
parse_options "$@"
((${#arguments[@]} == 5)) || usage
for n in 0 1 2 3 4; do arguments[n]=$(absolute "${arguments[n]}"); done
an4=${arguments[0]}
enter "$out"
ln -sfn "${arguments[1]}" models

# folders_for JUDGE: its <corpus>/<condition>s.
folders_for() {
  case $1 in
    tri | tri2b | tri3b | tdnn) (cd data && ls -d an4/*/) ;;
    *) (cd data && ls -d fluent/*/) ;;
  esac | sed 's,/$,,' | { grep -E -- "$conditions" || true; }
}

# clean REMEDY/CORPUS/CONDITION
clean() {
  local remedy=${1%%/*} source=data/${1#*/} folder=cleaned/$1
  rm -rf "$folder" && mkdir -p "$folder"
  cp "$source"/{text,utt2spk,spk2utt} "$folder"
  case $remedy in
    none | apply-pmc | decode_pmc) cp "$source/wav.scp" "$folder" ;;
    remove-noise) remove-noise "scp:$source/wav.scp" "wav:$folder" ;;
    mix-*) remove-noise "--mix=${remedy#mix-}" "scp:$source/wav.scp" "wav:$folder" ;;
    own-prior) remove-noise --prior=own.prior "scp:$source/wav.scp" "wav:$folder" ;;
    live-*) python_script "$common/peers.py" "--utt2spk=$source/utt2spk" "${remedy#live-}" "scp:$source/wav.scp" "$folder" ;;
    *) python_script "$common/peers.py" "$remedy" "scp:$source/wav.scp" "$folder" ;;
  esac
}

# decode MODEL FEATS-RSPECIFIER [ALIGNMENT-WSPECIFIER]: prints each key with its words' numbers.
decode() {
  gmm-decode-faster --acoustic-scale=0.06667 "$1" "$model/graph/HCLG.fst" "$2" ark,t:- ${3:+"$3"}
}

# Two passes, between which each speaker gets an fMLLR transform.
decode_adapted() {
  cat > "$data/lda"
  decode "$model/final.alimdl" "ark:$data/lda" "ark:$data/ali" > /dev/null
  ali-to-post "ark:$data/ali" ark:- |
    weight-silence-post 0.01 "$(< models/lang/phones/silence.csl)" "$model/final.alimdl" ark:- ark:- |
    gmm-post-to-gpost "$model/final.alimdl" "ark:$data/lda" ark:- ark:- |
    gmm-est-fmllr-gpost "--spk2utt=ark:$data/spk2utt" "$model/final.mdl" "ark:$data/lda" ark:- "ark:$data/fmllr"
  transform-feats "--utt2spk=ark:$data/utt2spk" "ark:$data/fmllr" "ark:$data/lda" ark:- | decode "$model/final.mdl" ark:-
  rm "$data/lda"
}

# What decode_pmc.sh runs, with the same decoder as the other rows.
decode_compensated() {
  local likes=(compute-pmc-likes --for-cleaned-audio=true "--utt2spk=ark:$data/utt2spk")
  local arguments=("$model/final.mdl" "scp:$data/wav.scp" ark:-)
  if [[ $judge == tri3b ]]; then
    "${likes[@]}" "${arguments[@]}" | decode_likelihoods "ark:$data/ali" > /dev/null
    likes+=("--alignments=ark:$data/ali")
  fi
  "${likes[@]}" "${arguments[@]}" | decode_likelihoods
}

decode_likelihoods() {
  local scale=0.06667 graph=$model/graph
  [[ $judge != tdnn ]] || scale=0.1 graph=models/tri3b/graph
  decode-faster-mapped --acoustic-scale=$scale "$model/final.mdl" "$graph/HCLG.fst" ark:- ark,t:- "$@"
}

decode_as_usual() {
  local final=$model/final.mdl
  if [[ $data == cleaned/apply-pmc/* ]]; then
    final=$data/$judge.mdl
    apply-pmc --overwrite=true --noise-from-speech=true "$model/final.mdl" "scp:$data/wav.scp" "$final"
  fi
  compute-mfcc --config=models/mfcc.conf "scp:$data/wav.scp" "ark:$data/mfcc"
  compute-cmvn-stats "--spk2utt=ark:$data/spk2utt" "ark:$data/mfcc" "ark:$data/cmvn"
  apply-cmvn "--utt2spk=ark:$data/utt2spk" "ark:$data/cmvn" "ark:$data/mfcc" ark:- |
    case $judge in
      tri) add-deltas ark:- ark:- ;;
      tdnn) nnet3-compute --use-gpu=no --use-priors=true "$final" ark:- ark:- ;;
      *) splice-feats $(< "$model/splice_opts") ark:- ark:- | transform-feats "$model/final.mat" ark:- ark:- ;;
    esac |
    case $judge in
      tdnn) decode_likelihoods ;;
      tri3b) decode_adapted ;;
      *) decode "$final" ark:- ;;
    esac
  rm "$data/mfcc"
}

# kaldi_errors FOLDER: leaves the word error rate in it.
kaldi_errors() {
  local model=models/$judge data=$1
  if [[ $data == cleaned/decode_pmc/* ]]; then decode_compensated; else decode_as_usual; fi |
    awk 'NR == FNR { word[$2] = $1; next } { for (i = 2; i <= NF; i++) $i = word[$i]; print }' models/lang/words.txt - |
    compute-wer --text --mode=all "ark:$data/text" ark:- | awk '/^%WER/ { print $2 }' > "$data/$judge.score"
}

clean_logged() { logged "log/$1.log" clean "$1"; }
judge_logged() { logged "$1/$judge.log" kaldi_errors "$1"; }

! is_due 0 || logged log/prepare.log python_script "$root/egs/real/prepare.py" --held-out="$held_out" "$an4" "${arguments[@]:2:3}" data

if is_due 1; then
  [[ $remedies != *own-prior* ]] || logged log/prior.log train-speech-prior "$an4"/*/an4_clstk own.prior
  needed=$(for judge in $judges; do folders_for "$judge"; done | sort -u)
  for remedy in $remedies; do for_each "$nj" clean_logged $(printf "$remedy/%s " $needed); done
fi

! is_due 2 || for judge in $judges; do
  folders=$(for remedy in $remedies; do folders_for "$judge" | sed "s,^,cleaned/$remedy/,"; done)
  case $judge in
    tri | tri2b | tri3b | tdnn) for_each "$nj" judge_logged $folders ;;
    *) logged "log/$judge.log" python_script "$root/egs/real/recognise.py" "$judge" $folders ;;
  esac
done

for judge in $judges; do
  printf '\n%s\n\n| |' "$judge: word errors in percent"
  for folder in $(folders_for "$judge"); do printf ' %s |' "${folder#*/}"; done
  printf '\n|---|%s\n' "$(folders_for "$judge" | sed 's/.*/--:|/' | tr -d '\n')"
  for remedy in $remedies; do
    printf '| %s |' "$remedy"
    for folder in $(folders_for "$judge"); do printf ' %.1f |' "$(< "cleaned/$remedy/$folder/$judge.score")"; done
    echo
  done
done | tee results.md
