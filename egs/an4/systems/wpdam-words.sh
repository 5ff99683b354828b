# WPDAM with a model, as it suits whole-word models: narrow-band, with the pauses dropped.

. "$root/egs/an4/systems/wpdam.sh"

prepare() { train-wpdam --recipe=words --text=data/train/text scp:data/train/wav.scp "$dir/wpdam.mdl"; }
