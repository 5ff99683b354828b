#!/usr/bin/env bash
# Train the network of remove-noise, on simulated noise and rooms. On two cores it takes 45 minutes,
# and 5 GB of disk. It needs `pip install torch`, and the priors that egs/prior trains.
#
# Usage: run.sh [options] <librispeech> <an4> <esc-10> <sonic-pi-samples> <soundfonts> <priors>
#   --stage N    0 makes the examples, 1 trains
#   --out DIR    where gains.network goes (exp/network)
#   --hours H    of examples in each of eight shards (5)
#   --steps N    of training, each on 64 s of audio (18000)
#
# The first two folders are those of egs/prior. ESC-10 is github.com/karolpiczak/ESC-10 at 553c8f1.
# Debian has the others: /usr/share/sonic-pi/samples is in sonic-pi-samples, and /usr/share/sounds/sf2
# in fluid-soundfont-gm and fluid-soundfont-gs. The priors are fetools/noise_removal/priors.

stage=0 last_stage=1 out=exp/network hours=5 steps=18000

. "$(dirname "$0")/../common/recipe.sh"
parse_options "$@"
((${#arguments[@]} == 6)) || usage
export OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1

make_shard() {
  python_script "$root/egs/network/make_examples.py" --hours="$hours" --seed="$1" "${arguments[@]}" "$out/examples"
}

mkdir -p "$out/examples"
! is_due 0 || for_each 2 make_shard 0 1 2 3 4 5 6 7
python_script "$root/egs/network/train.py" --steps="$steps" "$out/examples" "$out/gains.network"
