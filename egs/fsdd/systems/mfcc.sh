# MFCC with the frames, bands and size of MFDWC, so that only the transform differs.

state_size=8
pmc_options=(--feature-type=mfcc --feature-config="$dir/mfcc.conf")

prepare() {
  printf '%s\n' --frame-length=32 --window-type=hamming --num-mel-bins=33 --num-ceps=17 \
    --use-energy=false --sample-frequency=8000 > "$dir/mfcc.conf"
}

features() { compute-mfcc --config="$dir/mfcc.conf" --delta-order=1 "$1" "$2"; }
