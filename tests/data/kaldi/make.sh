#!/usr/bin/env bash
# Writes the files beside it with Kaldi's programs, from the synthetic audio in wav/.
set -euo pipefail
cd "$(dirname "$0")"
mkdir -p ark model features

extract-segments scp:wav.scp segments ark,scp:ark/wave.ark,ark/wave.scp
compute-mfcc-feats --config=model/mfcc.conf scp:wav.scp ark,scp:ark/float.ark,ark/float.scp
copy-feats ark:ark/float.ark ark,scp,t:ark/text.ark,ark/text.scp
for pair in cm:2 cm2:3 cm3:5; do
  name=ark/${pair%:*}
  copy-feats --compress=true --compression-method="${pair#*:}" ark:ark/float.ark "ark,scp:$name.ark,$name.scp"
  copy-feats "ark:$name.ark" "ark:$name-decoded.ark"
done
compute-cmvn-stats ark:ark/float.ark ark,scp:ark/double.ark,ark/double.scp
matrix-sum-rows ark:ark/float.ark ark,scp:ark/vector.ark,ark/vector.scp
copy-vector ark:ark/vector.ark ark,scp,t:ark/vector-text.ark,ark/vector-text.scp
printf 'utt1 3 -1 70000\nutt2 0\n' | copy-int-vector ark:- ark,scp:ark/int-vector.ark,ark/int-vector.scp
copy-int-vector ark:ark/int-vector.ark ark,scp,t:ark/int-vector-text.ark,ark/int-vector-text.scp

while read -r name program options; do
  "$program" --dither=0 $options "scp:echo utt wav/${name%%-*}.wav |" "ark:features/$name.ark"
done < features/commands

# Two words, on MFCC less their mean, with two derivatives.
. ../../../egs/common/kaldi_words.sh
work=$(mktemp -d)
trap 'rm -r "$work"' EXIT
compute-mfcc-feats --config=model/mfcc.conf scp:model/wav.scp "ark:$work/raw"
compute-cmvn-stats "ark:$work/raw" model/train.cmvn
apply-cmvn model/train.cmvn "ark:$work/raw" ark:- | add-deltas ark:- "ark:$work/feats"
kaldi_train "$work" "ark:$work/feats" model/text 2
cp "$work/final.mdl" model
gmm-copy --binary=false model/final.mdl model/final.txt.mdl
subset-feats --n=1 "ark:$work/feats" ark:model/feats.ark
gmm-compute-likes model/final.mdl ark:model/feats.ark ark:model/loglikes.ark

# A topology whose self-loop has a pdf of its own, for which Kaldi writes <Tuples>.
gmm-init-mono - 13 model/tuples.mdl "$work/tree" << 'END'
<Topology> <TopologyEntry> <ForPhones> 1 2 </ForPhones>
<State> 0 <ForwardPdfClass> 0 <SelfLoopPdfClass> 1 <Transition> 0 0.5 <Transition> 1 0.5 </State>
<State> 1 </State> </TopologyEntry> </Topology>
END
gmm-copy --binary=false model/tuples.mdl model/tuples.txt.mdl
