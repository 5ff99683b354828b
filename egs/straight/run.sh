#!/usr/bin/env bash
# AN4 in noise, from top to bottom: train on clean speech, add a noise, and mend it in two ways.
# Usage, in an empty folder: run.sh <kaldi-checkout> <an4-folder> <noise-file>
set -euo pipefail
kaldi=$1 an4=$2 noise=$3

ln -sfn "$kaldi"/egs/wsj/s5/{steps,utils} .
echo 'export PATH=$PWD/utils:$PATH LC_ALL=C' > path.sh && . ./path.sh
fetools copy-steps local
ln -sf ../steps/score_kaldi.sh local/score.sh

# Data and language: data/train, data/test and data/lang.
"$(dirname "$0")/prepare.sh" "$an4"

# A triphone model of clean speech, by Kaldi's own scripts.
local/make_features.sh --nj 2 data/train && steps/compute_cmvn_stats.sh data/train
steps/train_mono.sh --nj 2 data/train data/lang exp/mono
steps/train_deltas.sh 300 3000 data/train data/lang exp/mono exp/tri
utils/mkgraph.sh data/lang exp/tri exp/tri/graph

# The test set at 10 dB, and the same with its noise removed.
utils/copy_data_dir.sh data/test data/noisy
add-noise --snr=10 scp:data/test/wav.scp "$noise" wav:noisy && cp noisy/wav.scp data/noisy
local/remove_noise.sh --nj 2 data/noisy data/cleaned
for set in test noisy cleaned; do
  local/make_features.sh --nj 2 data/$set && steps/compute_cmvn_stats.sh data/$set
  steps/decode.sh --nj 2 exp/tri/graph data/$set exp/tri/decode_$set
done

# Or leave the audio, and compensate the model.
local/decode_pmc.sh --nj 2 --passes 2 exp/tri/graph data/noisy exp/tri/decode_noisy_pmc

cat exp/tri/decode_*/scoring_kaldi/best_wer
