# The back end of run.sh that needs no Kaldi: whole-word models, by train-hmm and decode-hmm.

grammar=word
awk 'NF > 2 { exit 1 }' "$train/text" "$test/text" || grammar=loop
if [[ $grammar == loop && $front_ends == *subbands* ]]; then
  echo "Leaving out subbands: for more than one word at a time, it needs --lang"
  front_ends=${front_ends/subbands/}
fi

type_of_system() {
  if [[ $system == yours ]]; then echo "$feature_type"; else echo "$system"; fi
}

# features DATA-FOLDER WSPECIFIER
features() {
  local command
  command=compute-$(type_of_system)
  with_audio "$1" "${command/subbands/subband-feats}" --config="$dir/features.conf" AUDIO "$2"
}

train_system() {
  local band
  case $system in
    yours)
      cp "$feature_config" "$dir/features.conf"
      convert-model "$model" "$dir/mmf"
      return
      ;;
    wpdam)
      with_audio "$train" train-wpdam --recipe=words --text="$train/text" AUDIO "$dir/wpdam.mdl"
      echo "--model=$dir/wpdam.mdl"
      ;;
    *) echo --delta-order=2 ;;
  esac > "$dir/features.conf"
  echo "--sample-frequency=$rate" >> "$dir/features.conf"
  if [[ $system == subbands ]]; then
    features "$train" "ark:$dir/train{band}"
    for band in 0 1 2 3 4; do train-hmm "ark:$dir/train$band" "$train/text" "$dir/$band.mmf"; done
  else
    features "$train" "ark:$dir/train"
    train-hmm "ark:$dir/train" "$train/text" "$dir/mmf"
  fi
}

methods_of_system() {
  echo none
  [[ ! $system =~ ^(yours|mfcc|mfdwc)$ ]] || echo remove-noise
  [[ ! $(type_of_system) =~ ^(mfcc|fbank|mfdwc)$ ]] || echo apply-pmc compute-pmc-likes
}

recognise() {
  local data=$out/data/$2 work=$dir/$2 mmf=$dir/mmf band
  local pmc=(--feature-type="$(type_of_system)" --feature-config="$dir/features.conf")
  [[ $1 != remove-noise ]] || data=$out/cleaned/$2
  if [[ $system == subbands ]]; then
    features "$data" "ark:$work/feats{band}"
    for band in 0 1 2 3 4; do
      decode-hmm --write-word-scores="ark:$work/scores$band" --write-words="$work/words" "$dir/$band.mmf" \
        "ark:$work/feats$band" ark:/dev/null
    done
    with_audio "$data" compute-subband-weights AUDIO "ark:$work/weights"
    fuse-subband-scores --weights="ark:$work/weights" --words="$work/words" --write-text=ark,t:- \
      "ark:$work/scores{band}" ark:/dev/null
  elif [[ $1 == compute-pmc-likes ]]; then
    with_audio "$data" compute-pmc-likes "${pmc[@]}" --utt2spk="ark:$data/utt2spk" "$mmf" AUDIO ark:- |
      decode-hmm --grammar=$grammar --loglikes "$mmf" ark:- ark,t:-
  else
    [[ $1 != apply-pmc ]] || apply-pmc "${pmc[@]}" "$dir/mmf" "$data.wav" "$work/mmf"
    [[ $1 != apply-pmc ]] || mmf=$work/mmf
    features "$data" ark:- | decode-hmm --grammar=$grammar "$mmf" ark:- ark,t:-
  fi
}
