#!/usr/bin/env bash
# Stands in for Kaldi's steps/train_deltas.sh, and trains the five models of sub-band fusion. The
# full band's builds the tree, and the four sub-bands' learn from its alignments, so that all share
# their states. It makes its own features from the audio. Decode with decode_subbands.sh.
#
# Usage: train_subbands.sh [options] <num-leaves> <tot-gauss> <data-dir> <lang-dir> <alignment-dir> <exp-dir>
#  e.g.: train_subbands.sh 2000 10000 data/train data/lang exp/mono_ali exp/subbands
#        utils/mkgraph.sh data/lang exp/subbands exp/subbands/graph
#   --feature-config FILE   for compute-subband-feats; its frames must be those of the alignments
#   --band-iters N          passes over a sub-band (16)
# As in steps/train_deltas.sh: --cmd, --config, --num-iters, --max-iter-inc, --realign-iters, --beam,
# --retry-beam, --careful, --boost-silence, --scale-opts, --power, --cluster-thresh, --context-opts.
# Each stream has <tot-gauss> Gaussians. The number of jobs is that of <alignment-dir>.

feature_config='' band_iters=16 cmd=run.pl power=0.25 context_opts=''
full_band_options=(num_iters max_iter_inc realign_iters beam retry_beam careful boost_silence scale_opts cluster_thresh)
for name in "${full_band_options[@]}"; do declare "$name="; done
. "$(dirname "$0")/fetools_helpers.sh"
parse_options "$@"
((${#arguments[@]} == 6)) || usage
num_leaves=${arguments[0]} num_gaussians=${arguments[1]} data=${arguments[2]}
lang=${arguments[3]} alignments=${arguments[4]} dir=${arguments[5]}
logs=$dir/log bands=(1 2 3 4)

require_plain "${arguments[@]}"
[[ $num_leaves$num_gaussians$band_iters =~ ^[0-9]+$ ]] || die "the leaves, Gaussians and passes are counts"
require_files "$data/text" "$alignments/ali.1.gz" "$alignments/num_jobs" steps/train_deltas.sh ${feature_config:+"$feature_config"}
[[ ! $dir -ef $alignments ]] || die "the models need a folder other than the alignments'"
nj=$(< "$alignments/num_jobs")

make_features() {
  on_audio compute-subband-feats --verbose=2 --config="$feature_config" $derivatives \
    "ark,scp:$work/feats.{band}.$job.ark,$work/feats.{band}.$job.scp"
}

# The model keeps the audio's rate, so that decoding at another is refused.
note_sample_rate() {
  local job rates
  rates=$(for ((job = 1; job <= nj; job++)); do
    sed -n 's/^VLOG.* Taking the sample rate to be \([0-9]*\) Hz$/--sample-frequency=\1/p' "$logs/features.$job.log"
  done | sort -u)
  [[ $rates != *$'\n'* ]] || die "$data/wav.scp mixes sample rates; state one in --feature-config, with --allow-downsample=true"
  echo "$rates" >> "$work/subband.conf"
}

train_full_band() {
  local name options=() status=0
  for name in cmd power context_opts "${full_band_options[@]}"; do
    [[ -z ${!name} ]] || options+=("--${name//_/-}" "${!name}")
  done
  mkdir "$work/data" "$full"
  cp "$data"/{utt2spk,spk2utt,text} "$work/data"
  cat "$work"/feats.0.*.scp | LC_ALL=C sort > "$work/data/feats.scp"
  ln -s "$(cd "$logs" && pwd)" "$full/log"
  # The features already have their derivatives, and no mean.
  steps/train_deltas.sh "${options[@]}" --cmvn-opts --norm-means=false --delta-opts --delta-order=0 \
    "$num_leaves" "$num_gaussians" "$work/data" "$lang" "$alignments" "$full" || status=$?
  [[ $status == 0 && -f $full/final.mdl ]] || die "training the full band failed; see the newest log in $logs"
}

# accumulate PROGRAM WORD...: statistics of each band, with {band} in the words standing for it.
accumulate() {
  for band in "${bands[@]}"; do
    gunzip -c "$full/ali.$job.gz" |
      "${@//\{band\}/$band}" "ark:$work/feats.$band.$job.ark" ark,s,cs:- "$work/stats.$band.$job"
  done
}

accumulate_for_tree() {
  accumulate acc-tree-stats $context_opts --ci-phones="$(< "$lang/phones/context_indep.csl")" "$full/final.mdl"
}

accumulate_for_gaussians() {
  accumulate gmm-acc-stats-ali "$work/band{band}.mdl"
}

# In these two, the job is the band.
initialise() {
  sum-tree-stats - "$work/stats.$job".* | gmm-init-model "$full/tree" - "$lang/topo" "$work/band$job.mdl"
}

update() {
  gmm-sum-accs - "$work/stats.$job".* |
    gmm-est --power="$power" --mix-up="$target" "$work/band$job.mdl" - "$work/band$job.mdl"
}

split_data
start_work "$dir"
full=$work/full_band
derivatives=--delta-order=2
! grep -q -i '^[^#]*--delta[-_]order' "${feature_config:-/dev/null}" || derivatives=
{ echo "$derivatives"; tr '\r' '\n' < "${feature_config:-/dev/null}"; echo; } > "$work/subband.conf"
run_jobs "$nj" features make_features
note_sample_rate
train_full_band

echo "$0: training the sub-bands"
run_jobs "$nj" band_tree_stats accumulate_for_tree
run_jobs "${#bands[@]}" band_init initialise
for ((pass = 1; pass <= band_iters; pass++)); do
  # They reach their number after five eighths of the passes.
  target=$((8 * pass < 5 * band_iters ? num_gaussians * 8 * pass / (5 * band_iters) : num_gaussians))
  run_jobs "$nj" "band_acc.$pass" accumulate_for_gaussians
  run_jobs "${#bands[@]}" "band_update.$pass" update
done

rm -f "$dir"/final.{mdl,occs}
mv "$full"/ali.*.gz "$work"
publish ali
mv "$work"/band?.mdl "$work/subband.conf" "$full"/{tree,phones.txt} "$dir"
cp "$full"/final.{occs,mdl} "$dir"
echo "$0: done training five streams in $dir"
