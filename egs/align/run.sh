#!/usr/bin/env bash
# Forced alignment in steady noise, everyday noise and rooms: how many word boundaries stay where
# the same aligner puts them in the clean recording. The routes are those of docs/alignment.md.
#
# Usage: run.sh [options] <an4> <models> <fluent> <real> <steady-noises> <prosodylab> <dictionary>
#   --stage N           0 makes the data, 1 aligns, 2 prints the table
#   --out DIR           where everything is written; Kaldi's scripts allow no blank in it (exp/align)
#   --aligners "A B"    ("htk kaldi mfa"); they need HVite, KALDI_ROOT and mfa
#   --methods "A B"     ("none remove-noise compensated"); the last cleans too
#   --conditions REGEX  only the <corpus>/<condition>s that match (clean|_5|steady|noise|rooms)
#   --held-out BOOL     use held-out training speakers of AN4, for development (false)
#   --nj N              conditions at a time (2)
# egs/real/README.md describes the first five folders. <prosodylab> has macros and hmmdefs of
# Prosodylab-Aligner's English model. <dictionary> is CMU's, with no marks of stress.

stage=0 out=exp/align aligners="htk kaldi mfa" methods="none remove-noise compensated"
conditions='clean|_5|steady|noise|rooms' held_out=false nj=2

. "$(dirname "$0")/../common/recipe.sh"
parse_options "$@"
((${#arguments[@]} == 7)) || usage
for n in 0 1 2 3 4 5; do arguments[n]=$(absolute "${arguments[n]}"); done
dictionary=$(absolute "$(dirname "${arguments[6]}")")/${arguments[6]##*/}
[[ $aligners != *htk* ]] || need HVite "leave htk out of --aligners"
[[ $aligners != *mfa* ]] || need mfa "leave mfa out of --aligners"
[[ $aligners != *kaldi* ]] || scripts=$(absolute "${KALDI_ROOT:?it names a checkout of Kaldi}/egs/wsj/s5")
enter "$out"
ln -sfn "${arguments[1]}" models
PATH=$PWD/utils:$PATH

prepare_htk() {
  cp "${arguments[5]}"/{macros,hmmdefs} "$root/egs/align/hcopy.cfg" .
  sed -n 's/^~h "\(.*\)"/\1/p' hmmdefs > hmmlist
}

prepare_kaldi() {
  ln -sfn "$scripts/steps" steps
  ln -sfn "$scripts/utils" utils
  : > path.sh
  fetools copy-steps --overwrite local
  mkdir -p data/dict
  echo SIL | tee data/dict/silence_phones.txt > data/dict/optional_silence.txt
  sed -n 's/_B$//p' models/lang/phones/nonsilence.txt > data/dict/nonsilence_phones.txt
  echo "$(< models/lang/oov.txt) SIL" | cat - data/an4.dict | tr '\t' ' ' > data/dict/lexicon.txt
  utils/prepare_lang.sh --phone-symbol-table models/lang/phones.txt data/dict "$(< models/lang/oov.txt)" data/tmp data/lang
}

prepare() {
  rm -rf data
  python_script "$root/egs/align/prepare.py" --held-out="$held_out" "${arguments[0]}" "${arguments[@]:2:3}" "$dictionary" data
  [[ $aligners != *htk* ]] || prepare_htk
  [[ $aligners != *kaldi* ]] || prepare_kaldi
} >&2

# Each ALIGNER_align takes the recordings of $data, and leaves the words' times in $work/ctm. The
# beams are so wide that no row loses an utterance to pruning.
htk_align() {
  local models=(-H macros -H hmmdefs) copy=remove-noise
  [[ $method != none ]] || copy=convert-audio
  $copy "$data/corpus" "htk:$work/audio"
  if [[ $method == compensated ]]; then
    apply-pmc --feature-config=hcopy.cfg --noise-from-speech=true --for-cleaned-audio=true --task=align macros,hmmdefs "$data/corpus" "$work/mmf"
    models=(-H "$work/mmf")
  fi
  convert-labels "$data/corpus" "$work/words.mlf"
  HVite -a -m -b sil -C hcopy.cfg -F HTK "${models[@]}" -I "$work/words.mlf" -S "$work/audio/htk.scp" -i "$work/aligned.mlf" data/htk.dict hmmlist
  convert-labels --audio="$data/corpus" "$work/aligned.mlf" "$work/ctm"
}

kaldi_align() {
  local step=(local/align_pmc.sh --feature-config models/mfcc.conf)
  mkdir "$work/data"
  cp "$data"/{text,utt2spk,spk2utt,wav.scp} "$work/data"
  utils/fix_data_dir.sh "$work/data"
  [[ $method != remove-noise ]] || remove-noise "scp:$data/wav.scp" "wav:$work/audio"
  [[ $method != remove-noise ]] || sort "$work/audio/wav.scp" > "$work/data/wav.scp"
  if [[ $method != compensated ]]; then
    step=(steps/align_si.sh)
    local/make_features.sh --config models/mfcc.conf --nj 1 "$work/data"
    steps/compute_cmvn_stats.sh "$work/data"
  fi
  "${step[@]}" --nj 1 --beam 100 --retry-beam 400 "$work/data" data/lang models/tri "$work"
  steps/get_train_ctm.sh "$work/data" data/lang "$work"
}

mfa_align() {
  local corpus=$data/corpus model=models/mfa/an4_mfa.zip
  if [[ $method != none ]]; then
    remove-noise "$corpus" "$work/audio/"
    corpus=$work/audio
  fi
  if [[ $method == compensated ]]; then
    apply-pmc --for-cleaned-audio=true $model "$data/corpus" "$work/noisy.zip"
    model=$work/noisy.zip
  fi
  MFA_ROOT_DIR=$PWD/$work/mfa mfa align "$corpus" data/an4.dict "$model" "$work/textgrids" --num_jobs 1 --beam 100 --retry_beam 400
  convert-labels "$work/textgrids" "$work/ctm"
}

align_condition() {
  local data=data/$1 aligner method work
  for aligner in $aligners; do
    for method in $methods; do
      work=alignments/$aligner/$method/$1
      rm -rf "$work"
      logged "$work/run.log" "${aligner}_align" > /dev/null
      rm -rf "$work/audio" "$work/mfa"
    done
  done
}

((stage > 0)) || logged prepare.log prepare
((stage > 1)) || for_each "$nj" align_condition $(cd data && ls -d {an4,fluent}/*/ | sed 's,/$,,' | grep -E -- "$conditions")
python_script "$root/egs/align/score.py" alignments | tee results.md
