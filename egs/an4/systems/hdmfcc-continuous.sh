# Nonlinear MFCC as they suit phone models: valleys are cut only where deep, and no peak is locked.

. "$root/egs/an4/systems/hdmfcc.sh"
feature_options+=(--recipe=continuous)
