# WPDAM with a model, as it suits phone models: tapered frames, and four nodes above 4 kHz.

. "$root/egs/an4/systems/wpdam.sh"

prepare() { train-wpdam --recipe=continuous --text=data/train/text scp:data/train/wav.scp "$dir/wpdam.mdl"; }
