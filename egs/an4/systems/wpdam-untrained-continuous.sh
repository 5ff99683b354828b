# WPDAM with no model, as it suits phone models.

. "$root/egs/an4/systems/wpdam-untrained.sh"
feature_options=(--recipe=continuous)
