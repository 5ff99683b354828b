# The back end of run.sh for Kaldi's models, by its own scripts and our steps.

[[ -d steps && -d utils ]] || die "run this in your recipe's folder, where steps and utils are"
PATH=$PATH:$PWD/utils
need gmm-est "add Kaldi's programs to path.sh"
steps=$root/egs/steps
if [[ -d $model ]]; then
  graph=${graph:-$model/graph}
  [[ -f $graph/HCLG.fst ]] || die "$graph has no HCLG.fst; give the model's graph with --graph"
else
  [[ -f $lang/G.fst ]] || die "$lang has no G.fst"
fi

# features SOURCE-FOLDER FOLDER: a copy of a data folder, with the system's features.
features() {
  local type=${system/subbands/mfcc}
  utils/copy_data_dir.sh "$1" "$2"
  rm -f "$2"/{feats,cmvn}.scp
  "$steps/make_features.sh" --nj 1 --front-end "compute-${type/yours/$feature_type}" --config "$dir/features.conf" "$2"
  steps/compute_cmvn_stats.sh "$2"
}

# Links, so that nothing is written into the user's folder.
borrow_model() {
  local file
  cp "$feature_config" "$dir/features.conf"
  mkdir "$dir/model"
  for file in "$(absolute "$model")"/*; do [[ ! -f $file ]] || ln -s "$file" "$dir/model"; done
  ln -s "$(absolute "$graph")" "$dir/model/graph"
  if [[ -f $train/cmvn.scp ]]; then ln -s "$(absolute "$train")" "$dir/train"; else features "$train" "$dir/train"; fi
}

train_system() {
  local options=() jobs
  jobs=$(awk -v jobs="$nj" '!seen[$2]++ { n++ } END { print n < jobs ? n : jobs }' "$train/utt2spk")
  case $system in
    yours) borrow_model; return ;;
    hdmfcc) printf '%s\n' --delta-order=2 ;;
    wpdam)
      with_audio "$train" train-wpdam --text="$train/text" AUDIO "$dir/wpdam.mdl"
      echo "--model=$dir/wpdam.mdl"
      ;;
  esac > "$dir/features.conf"
  echo "--sample-frequency=$rate" >> "$dir/features.conf"
  # These two come with their derivatives, and normalised.
  [[ ! $system =~ ^(hdmfcc|wpdam)$ ]] || options=(--cmvn-opts --norm-means=false --delta-opts --delta-order=0)
  features "$train" "$dir/train"
  steps/train_mono.sh --nj "$jobs" ${options[@]+"${options[@]}"} "$dir/train" "$lang" "$dir/mono"
  if [[ $system == subbands ]]; then
    "$steps/train_subbands.sh" 300 3000 "$dir/train" "$lang" "$dir/mono" "$dir/model"
  else
    steps/train_deltas.sh ${options[@]+"${options[@]}"} 300 3000 "$dir/train" "$lang" "$dir/mono" "$dir/model"
  fi
  utils/mkgraph.sh "$lang" "$dir/model" "$dir/model/graph"
} >&2

facts_of_model() {
  fetools info --print-args=false "$dir/model/final.mdl"
}

methods_of_system() {
  echo none
  [[ $system =~ ^(yours|mfcc|mfdwc)$ ]] || return 0
  echo remove-noise
  [[ $(facts_of_model) != *"or compensate:"* || ! $feature_type =~ ^(mfcc|fbank|mfdwc)$ ]] ||
    echo apply-pmc compute-pmc-likes compute-pmc-likes-twice
}

recognise() {
  local source=$out/data/$2 data=$dir/$2/$1 work=$dir/model/decode_$2_$1 step=(steps/decode.sh)
  local pmc=("$steps/decode_pmc.sh" --feature-type "${system/yours/$feature_type}" --feature-config "$dir/features.conf"
    --train-data "$dir/train")
  [[ ! -f $dir/model/final.alimdl ]] || step=(steps/decode_fmllr.sh)
  [[ $(facts_of_model) != *"a neural model"* ]] || step=(steps/nnet3/decode.sh)
  # A chain model's likelihoods need no scaling, and its lattices are scaled to suit the usual weights.
  [[ ! -f $dir/model/den.fst ]] || step+=(--acwt 1.0 --post-decode-acwt 10.0)
  [[ $system != subbands ]] || step=("$steps/decode_subbands.sh")
  case $1 in
    remove-noise) source=$out/cleaned/$2 ;;
    apply-pmc) step=("${pmc[@]}" --noise "$source.wav") ;;
    compute-pmc-likes) step=("${pmc[@]}") ;;
    compute-pmc-likes-twice) step=("${pmc[@]}" --passes 2) ;;
  esac
  features "$source" "$data" >&2
  "${step[@]}" --nj 1 --max-active 2000 --skip-scoring true "$dir/model/graph" "$data" "$work" >&2
  gunzip -c "$work/lat.1.gz" | lattice-best-path --lm-scale="$lm_weight" ark:- ark,t:- |
    utils/int2sym.pl -f 2- "$dir/model/graph/words.txt"
}
