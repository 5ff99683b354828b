# The fair baseline under WPDAM's frame dropping, to show how much of the gain is that alone.

features() {
  local vad=${2#ark:}.vad
  compute-wpdam --write-vad="ark:$vad" "$1" ark:/dev/null
  compute-mfcc --delta-order=2 "$1" ark:- | python_script "$common/drop_frames.py" ark:- "ark:$vad" "$2"
}
