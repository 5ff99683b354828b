# WPDAM with a model, and the recipe for continuous speech.

. "$root/egs/fsdd/systems/wpdam.sh"

prepare() { train-wpdam --recipe=continuous --text=data/train/text scp:data/train/wav.scp "$dir/wpdam.mdl"; }
