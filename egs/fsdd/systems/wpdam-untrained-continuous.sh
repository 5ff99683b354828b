# WPDAM with no model, and the recipe for continuous speech.

features() { compute-wpdam --recipe=continuous --bandwidth=narrow "$1" "$2"; }
