# Nonlinear MFCC with the recipe for continuous speech.

features() { compute-hdmfcc --recipe=continuous --delta-order=2 "$1" "$2"; }
