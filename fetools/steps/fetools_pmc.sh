# What decode_pmc.sh and align_pmc.sh share: choosing the remedy for a model, and scoring frames
# under it.

noise='' passes='' feature_type='' feature_config='' train_data='' pmc_opts='' per_speaker=true

# fact NAME: what `fetools info` has found out about the model, or nothing.
fact() {
  sed -n "s/^  $1: *//p" <<< "$model_facts"
}

# A data folder shows its front end in the names of its archives, and keeps its config in conf/.
# The test data's count only if the model's folder does not lead to the training data.
find_front_end() {
  local folder folders=$train_data
  [[ -n $(fact 'training data') ]] || $is_neural || folders+=" $data"
  for folder in $folders; do
    [[ -n $feature_type || ! -f $folder/feats.scp ]] ||
      feature_type=$(sed -n '1s|.*/raw_\([a-z]*\)_[^/]*$|\1|p' "$folder/feats.scp")
  done
  feature_type=${feature_type:-$(fact 'front end')}
  feature_type=${feature_type:-mfcc}
  for folder in $folders; do
    [[ -n $feature_config || ! -f $folder/conf/$feature_type.conf ]] || feature_config=$folder/conf/$feature_type.conf
  done
  [[ -n $feature_config || $feature_type != "$(fact 'front end')" ]] || feature_config=$(fact config)
  [[ -n $feature_config || -f conf/$feature_type.conf ]] ||
    die "found no conf/$feature_type.conf; give the training features' config with --feature-config"
  feature_config=${feature_config:-conf/$feature_type.conf}
}

# read_model MODEL: sets $model_facts, $is_neural and $is_chain.
read_model() {
  model_facts=$(fetools info "$1") || die "cannot read $1"
  [[ -z $(fact 'not compensation') ]] || die "$1 is $(fact kind); use remove_noise.sh, and then the stock script"
  is_neural=false is_chain=false
  [[ $(fact kind) != *neural* ]] || is_neural=true
  [[ -z $(fact 'frame subsampling') ]] || is_chain=$is_neural
}

# Sets `pmc`, the options of compute-pmc-likes. With a noise sample it may make $work/noisy.mdl.
prepare_compensation() {
  [[ -n $passes || -z $(fact adaptation) ]] || passes=2
  [[ ${passes:=1} == [12] ]] || die "--passes is 1 or 2"
  ! $is_neural || passes=1
  [[ ! -f $data/spk2warp && ! -f $data/utt2warp ]] ||
    die "$data has VTLN warps, which compensation cannot apply; use remove_noise.sh"
  require_plain ${train_data:+"$train_data"}
  find_front_end
  pmc=(--feature-type="$feature_type" --feature-config="$feature_config" --task="$1" $pmc_opts)
  echo "$0: front end: $feature_type with $feature_config"
  if [[ $(fact method) != exact* ]] || { [[ -z $noise$pmc_opts ]] && $per_speaker; }; then
    [[ -z $noise ]] || echo "$0: for this model the noise is found in the speech, so the sample is not needed"
    pmc=(--for-cleaned-audio=true "${pmc[@]}") noise=
  else
    prepare_exact_method
  fi
}

prepare_exact_method() {
  train_data=${train_data:-$(fact 'training data')} test_statistics=
  if [[ $(fact means) == subtracted && -n $train_data ]]; then
    require_files "$train_data/cmvn.scp"
    pmc+=(--train-cmvn="scp:$train_data/cmvn.scp") test_statistics=scp:$data/cmvn.scp
    echo "$0: training statistics: $train_data/cmvn.scp"
  fi
  [[ -n $noise ]] || return 0
  [[ -f $data/feats.scp && -f $data/cmvn.scp ]] ||
    die "with --noise, $data needs features and their statistics; make them as for training, or drop --noise"
  [[ $(fact means) != subtracted || -n $train_data ]] ||
    die "$srcdir/log does not show the training data; give --train-data, or drop --noise"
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

# As in steps/decode.sh, the options are words for the programs.
sampled_likelihoods() {
  local part=$sdata/$job
  apply-cmvn $(cat "$srcdir/cmvn_opts" 2> /dev/null) --utt2spk="ark:$part/utt2spk" "scp:$part/cmvn.scp" "scp:$part/feats.scp" ark:- |
    add-deltas $(cat "$srcdir/delta_opts" 2> /dev/null) ark:- ark:- | compute-hmm-likes "$work/noisy.mdl" ark:- ark:-
}

# in_passes FUNCTION: the function takes likelihoods, and leaves $work/ali.$job.gz.
in_passes() {
  if [[ -n $noise ]]; then sampled_likelihoods; else estimated_likelihoods; fi | "$1"
  if ((passes == 2)); then
    gunzip -c "$work/ali.$job.gz" > "$work/first_pass.$job"
    estimated_likelihoods --alignments="ark:$work/first_pass.$job" | "$1"
  fi
}

# Keeps any compensated model beside the results, and counts the speakers who had each remedy.
finish_compensation() {
  rm -f "$dir/noisy.mdl"
  [[ -z $noise ]] || mv "$work/noisy.mdl" "$dir"
  for ((job = 1; job <= nj; job++)); do cat "$logs/$1.$job.log"; done |
    sed -n 's/^LOG ([a-z-]*) speaker //p' | sort -u | cut -d ' ' -f 2- | sort | uniq -c | sed "s/^ *\([0-9]*\)/speakers: \1/"
}
