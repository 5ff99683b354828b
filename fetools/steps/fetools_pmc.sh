# What decode_pmc.sh and align_pmc.sh share: finding how the model's features were made, and
# scoring frames under the compensated model.

noise='' passes=1 feature_type='' feature_config='' train_data='' pmc_opts='' per_speaker=true

# Kaldi records the training data nowhere but in the commands of its logs.
find_training_data() {
  local log found
  for log in "$srcdir"/log/acc.*.log; do
    found=$(sed -n 's|.* scp:\([^ ]*\)/split[0-9]*\(utt\)*/[0-9]*/cmvn\.scp .*|\1|p' "$log" 2> /dev/null | head -n 1) || true
    [[ ! -f $found/cmvn.scp ]] || train_data=$found
    return
  done
}

# The front end shows in the archives' names, and its options are kept in the data folder's conf/.
find_front_end() {
  local folder
  for folder in ${train_data:+"$train_data"} "$data"; do
    [[ -n $feature_type || ! -f $folder/feats.scp ]] ||
      feature_type=$(sed -n '1s|.*/raw_\([a-z]*\(_pitch\)\{0,1\}\)_[^/]*$|\1|p' "$folder/feats.scp")
  done
  [[ $feature_type != plp && $feature_type != *_pitch ]] ||
    die "$srcdir was trained on $feature_type features, which cannot be compensated; use remove_noise.sh"
  feature_type=${feature_type:-mfcc}
  for folder in ${train_data:+"$train_data"} "$data" .; do
    [[ -n $feature_config || ! -f $folder/conf/$feature_type.conf ]] || feature_config=$folder/conf/$feature_type.conf
  done
  [[ -n $feature_config ]] ||
    die "found no conf/$feature_type.conf; give the training features' config with --feature-config"
}

# Sets `pmc`, the options that describe the model. With a noise sample it makes $work/noisy.mdl.
prepare_compensation() {
  [[ $passes == [12] ]] || die "--passes is 1 or 2"
  [[ -n $train_data ]] || find_training_data
  find_front_end
  cmvn_opts=$(cat "$srcdir/cmvn_opts" 2> /dev/null || true)
  delta_opts=$(cat "$srcdir/delta_opts" 2> /dev/null || true)
  pmc=(--feature-type="$feature_type" --feature-config="$feature_config" $pmc_opts)
  local had_mean_subtracted=true statistics="none"
  [[ ! $cmvn_opts =~ norm[-_]means=(f|0) ]] || had_mean_subtracted=false
  if $had_mean_subtracted && [[ -n $train_data ]]; then
    statistics=$train_data/cmvn.scp
    require_files "$statistics"
    pmc+=(--train-cmvn="scp:$statistics")
  fi
  echo "$0: front end: $feature_type with $feature_config; training statistics: $statistics"
  [[ ! -f $data/spk2warp && ! -f $data/utt2warp ]] ||
    die "$data has VTLN warps, which compensation cannot apply; use remove_noise.sh"
  [[ -n $noise ]] || return 0

  [[ -f $data/feats.scp && -f $data/cmvn.scp ]] ||
    die "with --noise, $data needs features and their statistics; make them as for training, or drop --noise"
  test_statistics=
  if $had_mean_subtracted; then
    [[ -n $train_data ]] || die "$srcdir/log does not show the training data; give --train-data, or drop --noise"
    test_statistics=scp:$data/cmvn.scp
  fi
  run_jobs 1 apply_pmc compensate_for_sample
}

compensate_for_sample() {
  apply-pmc "${pmc[@]}" --test-cmvn="$test_statistics" "$model" "$noise" "$work/noisy.mdl"
}

# estimated_likelihoods OPTION...
estimated_likelihoods() {
  local speakers=ark:$sdata/$job/utt2spk
  $per_speaker || speakers=
  on_audio compute-pmc-likes "${pmc[@]}" --utt2spk="$speakers" "$@" "$model" ark:-
}

sampled_likelihoods() {
  local part=$sdata/$job
  apply-cmvn $cmvn_opts --utt2spk="ark:$part/utt2spk" "scp:$part/cmvn.scp" "scp:$part/feats.scp" ark:- |
    add-deltas $delta_opts ark:- ark:- | compute-hmm-likes "$work/noisy.mdl" ark:- ark:-
}

# in_passes FUNCTION: the function takes likelihoods, and leaves $work/ali.$job.gz.
in_passes() {
  if [[ -n $noise ]]; then sampled_likelihoods; else estimated_likelihoods; fi | "$1"
  if ((passes == 2)); then
    gunzip -c "$work/ali.$job.gz" > "$work/first_pass.$job"
    estimated_likelihoods --alignments="ark:$work/first_pass.$job" | "$1"
  fi
}

# Keeps the compensated model beside the results.
finish_compensation() {
  rm -f "$dir/noisy.mdl"
  [[ -z $noise ]] || mv "$work/noisy.mdl" "$dir"
}
