# The recipe for words, with an LDA that has also seen copies with the noises of --noise-train.

. "$root/egs/fsdd/systems/wpdam-paper.sh"

prepare() {
  list_training_noises > "$dir/noise.scp"
  train-wpdam --recipe=words --noise="scp:$dir/noise.scp" --text=data/train/text scp:data/train/wav.scp "$dir/wpdam.mdl"
}
