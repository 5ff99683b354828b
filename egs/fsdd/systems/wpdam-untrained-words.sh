# WPDAM with no model, and the recipe for whole-word models.

features() { compute-wpdam --recipe=words "$1" "$2"; }
