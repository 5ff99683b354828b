# Nonlinear MFCC with the recipe for whole-word models.

features() { compute-hdmfcc --recipe=words --delta-order=2 "$1" "$2"; }
