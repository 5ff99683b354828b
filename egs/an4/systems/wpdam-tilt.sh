# The recipe for words with a pre-emphasis, which keeps strong low bands from leaking over weak high ones.

. "$root/egs/an4/systems/wpdam.sh"

prepare() { train-wpdam --recipe=words --tilt=0.9 --text=data/train/text scp:data/train/wav.scp "$dir/wpdam.mdl"; }
