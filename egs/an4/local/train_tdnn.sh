#!/usr/bin/env bash
# A small nnet3 TDNN on MFCC less each speaker's mean: four layers of 160, no i-vectors, on one CPU.
#
# Usage: train_tdnn.sh <data-folder> <alignment-folder> <model-folder>

set -euo pipefail
data=$1 alignments=$2 dir=$3
width=160 epochs=6 left=10 right=8
mkdir -p "$dir"
cp "$alignments/tree" "$dir"
echo > "$dir/cmvn_opts"
pdfs=$(tree-info "$dir/tree" | awk '/num-pdfs/ { print $2 }')
features="ark:apply-cmvn --utt2spk=ark:$data/utt2spk scp:$data/cmvn.scp scp:$data/feats.scp ark:- |"
targets="ark:gunzip -c $alignments/ali.*.gz | ali-to-pdf $alignments/final.mdl ark:- ark:- |"

# node NAME INPUT COMPONENT...
node() {
  echo "component name=$1 type=${*:3}"
  echo "component-node name=$1 component=$1 input=$2"
}

# layer NUMBER INPUT INPUT-DIM
layer() {
  node "affine$1" "$2" NaturalGradientAffineComponent "input-dim=$3" "output-dim=$width" max-change=0.75
  node "relu$1" "affine$1" RectifiedLinearComponent "dim=$width"
  node "norm$1" "relu$1" NormalizeComponent "dim=$width"
}

{
  echo "input-node name=input dim=13"
  node scale input BatchNormComponent dim=13
  layer 1 "Append(Offset(scale, -2), Offset(scale, -1), scale, Offset(scale, 1), Offset(scale, 2))" 65
  layer 2 "Append(Offset(norm1, -1), Offset(norm1, 2))" $((2 * width))
  layer 3 "Append(Offset(norm2, -3), Offset(norm2, 3))" $((2 * width))
  layer 4 "Append(Offset(norm3, -4), Offset(norm3, 1))" $((2 * width))
  node final norm4 NaturalGradientAffineComponent "input-dim=$width" "output-dim=$pdfs" param-stddev=0 bias-stddev=0
  node softmax final LogSoftmaxComponent "dim=$pdfs"
  echo "output-node name=output input=softmax"
} > "$dir/nnet.config"
nnet3-init --srand=1 "$dir/nnet.config" "$dir/raw"

nnet3-get-egs --num-pdfs="$pdfs" --left-context=$left --right-context=$right --num-frames=8 \
  "$features" "$targets ali-to-post ark:- ark:- |" "ark:$dir/egs.ark"
for ((epoch = 0; epoch < epochs; epoch++)); do
  rate=$(awk "BEGIN { print 0.003 * 0.1 ^ ($epoch / ($epochs - 1)) }")
  nnet3-train --use-gpu=no "nnet3-copy --learning-rate=$rate $dir/raw - |" \
    "ark:nnet3-shuffle-egs --srand=$epoch ark:$dir/egs.ark ark:- | nnet3-merge-egs --minibatch-size=64 ark:- ark:- |" \
    "$dir/raw"
done

analyze-counts --binary=false --counts-dim="$pdfs" "$targets" "$dir/counts"
nnet3-am-init "$alignments/final.mdl" "$dir/raw" - | nnet3-am-adjust-priors - "$dir/counts" "$dir/final.mdl"
