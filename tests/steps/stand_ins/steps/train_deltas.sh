#!/usr/bin/env bash
# The arguments and results of Kaldi's train_deltas.sh, but it keeps the tree and the alignments
# that it is given, and takes the features as they are.
set -euo pipefail
while [[ $1 == --* ]]; do shift 2; done
feats=scp:$3/feats.scp dir=$6
cp "$5"/{tree,phones.txt,ali.*.gz} "$dir"
alignments="ark:gunzip -c $dir/ali.*.gz |"
acc-tree-stats --ci-phones="$(< "$4/phones/context_indep.csl")" "$5/final.mdl" "$feats" "$alignments" "$dir/stats"
gmm-init-model "$dir/tree" "$dir/stats" "$4/topo" "$dir/final.mdl"
for _ in 1 2 3; do
  gmm-acc-stats-ali "$dir/final.mdl" "$feats" "$alignments" "$dir/stats"
  gmm-est --mix-up="$2" --write-occs="$dir/final.occs" "$dir/final.mdl" "$dir/stats" "$dir/final.mdl"
done
