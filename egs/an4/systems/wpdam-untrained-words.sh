# WPDAM with no model, as it suits whole-word models.

. "$root/egs/an4/systems/wpdam-untrained.sh"
feature_options=(--recipe=words)
