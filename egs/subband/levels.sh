# The two levels of fusion. Each keeps a stream's files in $dir/<band>, and defines:
#   LEVEL_train BAND      the stream's models; band 0 comes first
#   LEVEL_score BAND SET  the stream's scores for the train or test set, in SET.scores
#   LEVEL_likes           prints an rspecifier, with {band}, of the test set's frame likelihoods
#   LEVEL_decode ARGS...  prints each key's word; ARGS are fuse-subband-scores's weights and inputs

# Utterance level: each stream has its own recogniser, and their word scores are added.

utterance_train() {
  train-hmm "ark:$dir/$1/train.ark" data/train/text "$dir/$1/final.mdl"
}

utterance_score() {
  decode-hmm --optional-silence=false --write-word-scores="ark:$dir/$1/$2.scores" \
    --write-words="$dir/$1/words" "$dir/$1/final.mdl" "ark:$dir/$1/$2.ark" ark:/dev/null
}

utterance_likes() {
  echo "ark:compute-hmm-likes $dir/{band}/final.mdl ark:$dir/{band}/test.ark ark:- |"
}

utterance_decode() {
  fuse-subband-scores --words="$dir/0/words" --write-text=ark,t:- "$@" ark:/dev/null
}

# Frame level: the streams share the full band's states, and Kaldi searches their fused likelihoods.

frame_train() {
  local feats=ark:$dir/$1/train.ark model=$dir/$1/final.mdl stats=$dir/$1/stats full=$dir/0 pass states
  if (($1 == 0)); then
    kaldi_train "$full" "$feats" data/train/text
    return
  fi
  acc-tree-stats --context-width=1 --central-position=0 "$full/final.mdl" "$feats" "ark:$full/ali.ark" "$stats"
  gmm-init-model "$full/tree" "$stats" "$full/topo" "$model"
  states=$(gmm-info "$model" | awk '/pdfs/ { print $NF }')
  for pass in {1..12}; do
    gmm-acc-stats-ali "$model" "$feats" "ark:$full/ali.ark" "$stats"
    gmm-est --power=0.25 --mix-up=$((states * (pass < 7 ? 2 + pass / 3 : 4))) "$model" "$stats" "$model"
  done
}

# gmm-compute-likes takes the same arguments and gives the same numbers, more slowly.
frame_score() {
  compute-hmm-likes "$dir/$1/final.mdl" "ark:$dir/$1/$2.ark" "ark:$dir/$1/$2.scores"
}

frame_likes() {
  echo "ark:$dir/{band}/test.scores"
}

frame_decode() {
  fuse-subband-scores "$@" ark:- | kaldi_decode_likes "$dir/0" ark:-
}
