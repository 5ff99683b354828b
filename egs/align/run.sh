#!/usr/bin/env bash
# Forced alignment in noise: how many word boundaries stay where the same aligner puts them in the
# clean recording. HVite uses Prosodylab-Aligner's public English model, and Kaldi a triphone model.
#
# Usage: run.sh [options] <kaldi-checkout> <an4-folder> <noise-folder> <prosodylab-model-folder>
#   --stage N           0 runs egs/an4 for the data and Kaldi's model, 1 aligns, 2 prints the table
#   --out DIR           where everything is written; Kaldi's scripts allow no blank in it (exp/align)
#   --aligners "A B"    ("htk kaldi")
#   --snrs "20 10"      in dB ("5")
#   --nj N              conditions at a time (2)
# The model's folder holds macros and hmmdefs, from eng.zip of Prosodylab-Aligner.

stage=0 out=exp/align aligners="htk kaldi" snrs=5 nj=2

. "$(dirname "$0")/../common/recipe.sh"
. "$common/hvite.sh"
parse_options "$@"
((${#arguments[@]} == 4)) || usage
corpus=$(absolute "${arguments[1]}")
prosodylab=$(absolute "${arguments[3]}")
[[ $aligners != *htk* ]] || need HVite "give --aligners kaldi to do without HTK"

((stage > 0)) || "$root/egs/an4/run.sh" --out "$out" --last-stage 1 --snrs "$snrs" --nj "$nj" "${arguments[@]:0:3}"
enter "$out"
. ./path.sh
fetools copy-steps --overwrite local 2> /dev/null

# ALIGNER_align METHOD CONDITION WORK-FOLDER: leaves the words' times in WORK-FOLDER/ctm.
htk_align() {
  local data=data/$2 work=$3 models=htk/macros,htk/hmmdefs compensate=(apply-pmc --feature-config=htk/hcopy.cfg)
  case $1 in
    none) convert-model $models "$work/mmf" ;;
    remove-noise) convert-model $models "$work/mmf"; data=cleaned/$2 ;;
    sample) "${compensate[@]}" $models "$data/noise.wav" "$work/mmf" ;;
    from-speech) "${compensate[@]}" --noise-from-speech=true $models "scp:$data/wav.scp" "$work/mmf" ;;
    *) return ;;
  esac
  hvite_ctm "$data" "$work"
} >&2

kaldi_align() {
  local data=data/$2 step=(local/align_pmc.sh)
  case $1 in
    none) step=(steps/align_si.sh) ;;
    remove-noise) step=(steps/align_si.sh) data=cleaned/$2 ;;
    sample) step+=(--noise "$data/noise.wav") ;;
    two-passes) step+=(--passes 2) ;;
  esac
  if [[ $step == steps/* ]]; then
    local/make_features.sh --config models/mfcc/features.conf --nj 1 "$data"
    steps/compute_cmvn_stats.sh "$data"
  fi
  # The beam is so wide that no row loses an utterance to pruning.
  "${step[@]}" --nj 1 --beam 100 --retry-beam 400 "$data" data/lang models/mfcc/tri "$3"
  steps/get_train_ctm.sh "$data" data/lang "$3"
} >&2

align_condition() {
  local aligner method work
  logged "cleaned/$1.log" local/remove_noise.sh --nj 1 "data/$1" "cleaned/$1" > /dev/null
  for aligner in $aligners; do
    for method in none remove-noise sample from-speech two-passes; do
      work=alignments/$aligner/$method/$1
      [[ $1 == clean && $method == sample ]] || logged "$work/run.log" "${aligner}_align" $method "$1" "$work"
    done
  done
}

if ((stage <= 1)); then
  echo "Aligning"
  rm -rf alignments
  prepare_htk "$prosodylab" "$corpus" data/clean/text
  for_each "$nj" align_condition $(< data/conditions)
fi

python_script "$root/egs/align/score.py" alignments scores
for tolerance in 20 50; do
  printf '\nPercent of word boundaries within %s ms of the clean alignment:\n' $tolerance
  python_script "$common/table.py" scores/$tolerance
  python_script "$common/table.py" --by-noise scores/$tolerance > results-$tolerance.md
done
echo "Each noise's own tables are in $out/results-20.md and $out/results-50.md."
