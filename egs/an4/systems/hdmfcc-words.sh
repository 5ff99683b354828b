# Nonlinear MFCC as they suit whole-word models: every valley is cut, and the peak is locked.

. "$root/egs/an4/systems/hdmfcc.sh"
feature_options+=(--recipe=words)
