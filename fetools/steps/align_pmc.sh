#!/usr/bin/env bash
# Stands in for Kaldi's align_si.sh, align_fmllr.sh and nnet3/align.sh. For each speaker whom it
# helps, it cleans the audio and compensates a Gaussian model. <data-dir> needs no features.
#
# Usage: align_pmc.sh [options] <data-dir> <lang-dir> <src-dir> <align-dir>
#  e.g.: align_pmc.sh data/interviews data/lang exp/tri1 exp/tri1_ali_interviews
#        steps/get_train_ctm.sh data/interviews data/lang exp/tri1_ali_interviews
# The phones' times go to <align-dir>/phones.ctm.
# As in decode_pmc.sh: --passes, --noise, --per-speaker, --train-data, --feature-type,
# --feature-config and --pmc-opts.
# As in steps/align_si.sh: --nj, --cmd, --config, --use-graphs, --scale-opts, --beam, --retry-beam,
# --careful and --boost-silence.

nj=4 cmd=run.pl use_graphs=false beam=10 retry_beam=40 careful=false boost_silence=1.0 scale_opts=''
. "$(dirname "$0")/fetools_pmc.sh"
. "$(dirname "$0")/fetools_helpers.sh"
parse_options "$@"
((${#arguments[@]} == 4)) || usage
data=${arguments[0]} lang=${arguments[1]} srcdir=${arguments[2]} dir=${arguments[3]}
logs=$dir/log model=$srcdir/final.mdl

require_plain "${arguments[@]}"
require_files "$data/text" "$lang/oov.int" "$lang/L.fst" "$srcdir/tree" "$model"
[[ ! $dir -ef $srcdir ]] || die "the alignments need a folder other than the model's"
[[ ! -f $srcdir/phones.txt ]] || cmp -s <(grep -v '^#' "$srcdir/phones.txt") <(grep -v '^#' "$lang/phones.txt") ||
  die "$lang has other phones than $srcdir"
read_model "$model"
! $is_chain || : "${scale_opts:=--transition-scale=1.0 --acoustic-scale=1.0 --self-loop-scale=1.0}"
: "${scale_opts:=--transition-scale=1.0 --acoustic-scale=0.1 --self-loop-scale=0.1}"
if $use_graphs; then
  require_files "$srcdir/fsts.1.gz"
  [[ $nj == $(< "$srcdir/num_jobs") ]] || die "--use-graphs needs the --nj of $srcdir, $(< "$srcdir/num_jobs")"
fi

graphs() {
  if $use_graphs; then
    gunzip -c "$srcdir/fsts.$job.gz"
  else
    sym2int.pl --map-oov "$(< "$lang/oov.int")" -f 2- "$lang/words.txt" "$sdata/$job/text" |
      compile-train-graphs --read-disambig-syms="$lang/phones/disambig.int" "$srcdir/tree" "$model" "$lang/L.fst" ark:- ark:-
  fi
}

align_to_likelihoods() {
  align-compiled-mapped $scale_opts --beam="$beam" --retry-beam="$retry_beam" --careful="$careful" \
    "$model" "ark,o:$work/fsts.$job" ark:- ark,t:- | gzip > "$work/ali.$job.gz"
}

align() {
  graphs > "$work/fsts.$job"
  in_passes align_to_likelihoods
}

# Each phone's time within its utterance, without the mark of its place in the word.
phone_times() {
  local shift factor=$(fact 'frame subsampling')
  shift=$(sed -n 's/^ *--frame[-_]shift=\([0-9.]*\).*/\1/p' "$feature_config" | tail -n 1)
  gunzip -c "$work"/ali.[0-9]*.gz |
    ali-to-phones --ctm-output --frame-shift="$(awk "BEGIN { print ${shift:-10} * ${factor:-1} / 1000 }")" "$model" ark:- - |
    awk 'NR == FNR { sub(/_[BEIS]$/, "", $1); phone[$2] = $1; next } { $5 = phone[$5]; print }' "$lang/phones.txt" - > "$work/phones.ctm"
}

# The files that say how a model's features are made go wherever the model goes.
copy_model_files() {
  local name
  for name in tree final.occs cmvn_opts delta_opts final.mat splice_opts final.alimdl final.fmpe frame_subsampling_factor; do
    rm -f "$1/$name"
    [[ ! -f $srcdir/$name ]] || cp "$srcdir/$name" "$1"
  done
}

boost() {
  local name
  for name in final.mdl final.alimdl; do
    [[ ! -f $srcdir/$name ]] ||
      gmm-boost-silence --boost="$boost_silence" "$(< "$lang/phones/optional_silence.csl")" "$srcdir/$name" "$work/$name"
  done
}

split_data
start_work "$dir"
if [[ ! $boost_silence =~ ^1(\.0*)?$ ]]; then
  model=$work/final.mdl
  copy_model_files "$work"
  run_jobs 1 boost_silence boost
fi
prepare_compensation align
run_jobs "$nj" align align
report_missing aligned

run_jobs 1 phone_times phone_times
publish ali
mv "$work/phones.ctm" "$dir"
copy_model_files "$dir"
rm -f "$dir/final.mdl" # it may be a link to another model
cp "$srcdir/final.mdl" "$lang/phones.txt" "$dir"
finish_compensation align
if [[ -x steps/diagnostic/analyze_alignments.sh ]]; then
  steps/diagnostic/analyze_alignments.sh --cmd "$cmd" "$lang" "$dir" ||
    warn "the alignments are whole, but their diagnostics failed"
fi
echo "$0: done aligning data."
