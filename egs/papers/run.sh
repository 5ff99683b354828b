#!/usr/bin/env bash
# A paper's main tables, in its own set-up and against its own baseline, on spoken digits.
#
# Usage: run.sh [options] <paper> <recordings-folder> <noise-folder>
#   <paper> is zhu_alwan, tufekci, hwang_wang, nasersharif_akbari or kotnik_kacic
#   --noise-train DIR   other noises, which kotnik_kacic needs for its noisy copies
#   --train-takes A-B, --test-takes A-B   (5-24; 0-4)
#   --nj N              rows at a time (2)

noise_train='' train_takes=5-24 test_takes=0-4 nj=2

. "$(dirname "$0")/../common/recipe.sh"
parse_options "$@"
((${#arguments[@]} == 3)) || usage
[[ ${arguments[0]} =~ ^(zhu_alwan|tufekci|hwang_wang|nasersharif_akbari|kotnik_kacic)$ ]] || usage

export OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 PYTHONPATH=$root/egs/fsdd${PYTHONPATH:+:$PYTHONPATH}
python_script "$root/egs/papers/${arguments[0]}.py" --noise-train="$noise_train" --train-takes="$train_takes" \
  --test-takes="$test_takes" --nj="$nj" -- "${arguments[1]}" "${arguments[2]}"
