# Sourced by every recipe, after it has set its options' defaults.

set -euo pipefail
shopt -s inherit_errexit 2> /dev/null || true

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
common=$root/egs/common
export PATH=$root/bin:$PATH:$root/.kaldi/bin LC_ALL=C
if [[ -x $root/.venv/bin/python3 ]] && ! python3 -c 'import pywt, soundfile, typer' 2> /dev/null; then
  PATH=$root/.venv/bin:$PATH
fi

die() {
  echo "$0: $*" >&2
  exit 1
}

# The comment at the top of the recipe.
usage() {
  sed -n '2,/^$/s/^# \{0,1\}//p' "$0" >&2
  exit "${1:-1}"
}

# parse_options "$@": --some-name VALUE or --some-name=VALUE sets $some_name, which must have a
# default. The other words are left in the array `arguments`.
parse_options() {
  local name value
  while [[ ${1:-} == --* ]]; do
    [[ $1 != --help ]] || usage 0
    name=${1%%=*}
    if [[ $1 == *=* ]]; then
      value=${1#*=}
    else
      value=${2?"$1 needs a value"}
      shift
    fi
    shift
    name=${name#--}
    name=${name//-/_}
    [[ $name =~ ^[a-z_]+$ && -n ${!name+set} ]] || die "unknown option --${name//_/-}"
    printf -v "$name" %s "$value"
  done
  arguments=("$@")
}

# is_due STAGE, in a recipe with --stage and --last-stage.
is_due() {
  ((stage <= $1 && $1 <= last_stage))
}

absolute() {
  (cd "$1" 2> /dev/null && pwd) || die "no such folder: $1"
}

# Recipes work inside their output folder, so that no path of the user's enters a specifier.
enter() {
  mkdir -p "$1"
  cd "$1"
}

need() {
  command -v "$1" > /dev/null || die "$1 is not on PATH; $2"
}

python_script() {
  PYTHONPATH=$root:$common${PYTHONPATH:+:$PYTHONPATH} python3 "$@"
}

# logged LOG COMMAND...: stops the recipe, and names the log, if the command fails.
logged() {
  local log=$1
  shift
  mkdir -p "$(dirname "$log")"
  set +e
  (set -e; "$@") 2> "$log"
  local status=$?
  set -e
  [[ $log == /* ]] || log=$PWD/$log
  ((status == 0)) || die "$1 failed; see $log, which ends: $(tail -n 1 "$log")"
}

# for_each JOBS FUNCTION WORD...: calls the function with each word, some at a time.
for_each() {
  local jobs=$1 function=$2 word job running=()
  shift 2
  for word; do
    "$function" "$word" &
    running+=($!)
    if ((${#running[@]} >= jobs)); then
      wait "${running[0]}"
      running=(${running[@]+"${running[@]:1}"})
    fi
  done
  for job in ${running[@]+"${running[@]}"}; do wait "$job"; done
}

# record ROW CONDITION HYPOTHESES: scores Kaldi text against data/CONDITION/text, for table.py.
# An utterance with no answer is wrong.
record() {
  mkdir -p "scores/$1"
  awk 'NR == FNR { truth[$1] = $2; total++; next }
       NF == 2 && truth[$1] == $2 { right++ }
       END { printf "%.2f\n", 100 * right / total }' "data/$2/text" "$3" > "scores/$1/$2"
}

# score_file SYSTEM METHOD CONDITION: where a figure goes, for table.py.
score_file() {
  local row
  row=$(row_name "$1" "$2")
  mkdir -p "scores/$row"
  echo "scores/$row/$3"
}

row_name() {
  if [[ $2 == none ]]; then echo "$1"; else echo "$1 + $2"; fi
}

# methods_for CONDITION METHODS: "none", then those that apply. Clean speech has no noise sample.
methods_for() {
  local method
  for method in none $2; do
    [[ $1 == clean && ! $method =~ ^(none|likes.*|from-speech.*|remove-noise)$ ]] || echo "$method"
  done
}

# require_systems RECIPE
require_systems() {
  local system
  for system in $systems; do
    [[ -f $root/egs/$1/systems/$system.sh ]] || die "egs/$1/systems has no $system.sh"
  done
}

# print_scores CAPTION
print_scores() {
  python_script "$common/table.py" --by-noise scores > results.md
  python_script "$common/table.py" scores
  echo "$1 Each noise's own table is in $out/results.md."
}
