#!/usr/bin/env bash
# Train the network of remove-noise, on simulated noise and rooms. On two cores it takes 90 minutes,
# and 6 GB of disk. It needs `pip install torch`, and the priors that egs/prior trains.
#
# Usage: run.sh [options] <librispeech> <an4> <esc-10> <sonic-pi-samples> <soundfonts> <priors>
#   --out DIR    where gains.network goes (exp/network)
#   --hours H    of examples in each of eight shards (5)
#   --steps N    of the first training, each on 64 s of audio (18000)
#
# The first two folders are those of egs/prior. ESC-10 is github.com/karolpiczak/ESC-10 at 553c8f1.
# Debian has the others: /usr/share/sonic-pi/samples is in sonic-pi-samples, and /usr/share/sounds/sf2
# in fluid-soundfont-gm and fluid-soundfont-gs. The priors are fetools/noise_removal/priors.

out=exp/network hours=5 steps=18000

. "$(dirname "$0")/../common/recipe.sh"
parse_options "$@"
((${#arguments[@]} == 6)) || usage
export OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1

make_shard() {
  python_script "$root/egs/network/make_examples.py" "${shard_options[@]}" --seed="$1" "${arguments[@]}" "$out/examples"
}

rm -rf "$out/examples" && mkdir -p "$out/examples"
shard_options=(--hours="$hours")
for_each 2 make_shard 0 1 2 3 4 5 6 7
python_script "$root/egs/network/train.py" --steps="$steps" "$out/examples" "$out/first.network"

# A short second training adds vowels that swell and fade slowly.
shard_options=(--hours="$(awk "BEGIN { print 0.8 * $hours }")" --swell-share=0.4)
for_each 2 make_shard 9 10
python_script "$root/egs/network/train.py" --steps=$((steps / 9)) --rate=4e-4 --start="$out/first.network" "$out/examples" "$out/gains.network"
