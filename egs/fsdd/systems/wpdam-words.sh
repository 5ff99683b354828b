# WPDAM with a model, and the recipe for whole-word models.

. "$root/egs/fsdd/systems/wpdam.sh"

prepare() { train-wpdam --recipe=words --text=data/train/text scp:data/train/wav.scp "$dir/wpdam.mdl"; }
