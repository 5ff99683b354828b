# What the fetools steps share. A step sources this once it has set its options' defaults.

echo "$0 $*"
[[ ! -f path.sh ]] || . ./path.sh
set -euo pipefail
PATH=$PATH:$PWD/utils

die() {
  echo "$0: $*" >&2
  exit 1
}

warn() {
  echo "$0: WARNING: $*" >&2
}

# The comment at the top of the step.
usage() {
  sed -n '2,/^$/s/^# \{0,1\}//p' "$0" >&2
  exit "${1:-1}"
}

# A --config file is shell, as in Kaldi, but it may have been saved on Windows.
read_settings() {
  require_files "$1"
  eval "$(tr '\r' '\n' < "$1" | LC_ALL=C sed $'1s/^\xef\xbb\xbf//')"
}

# parse_options "$@": as Kaldi's parse_options.sh, but it also takes --name=value. The words after
# the options are left in the array `arguments`.
parse_options() {
  local _name _words=("$@") _at=0
  while [[ ${_words[_at]:-} == --* ]]; do # first, so that the command line wins
    [[ ${_words[_at]} != --config ]] || read_settings "${_words[_at + 1]:-}"
    [[ ${_words[_at]} != --config=* ]] || read_settings "${_words[_at]#*=}"
    if [[ ${_words[_at]} == *=* ]]; then _at=$((_at + 1)); else _at=$((_at + 2)); fi
  done
  while [[ ${1:-} == --* || ${1:-} == -h ]]; do
    [[ $1 != --help && $1 != -h ]] || usage 0
    [[ $1 != *=* ]] || set -- "${1%%=*}" "${1#*=}" "${@:2}"
    (($# >= 2)) || die "$1 needs a value"
    _name=${1#--}
    _name=${_name//-/_}
    if [[ $_name != config ]]; then
      [[ $_name =~ ^[a-z][a-z_]*$ && -n ${!_name+set} ]] || die "unknown option $1; see --help"
      [[ ! ${!_name} =~ ^(true|false)$ || $2 =~ ^(true|false)$ ]] || die "$1 is true or false, not '$2'"
      printf -v "$_name" %s "$2"
    fi
    shift 2
  done
  arguments=("$@")
  [[ ${nj:-1} =~ ^[1-9][0-9]*$ ]] || die "--nj must be a positive integer"
}

require_files() {
  local file
  for file; do [[ -f $file ]] || die "no such file: $file"; done
}

# Kaldi's scripts and job runners hand these paths to a shell, and replace JOB in them.
require_plain() {
  local path
  for path; do
    [[ $path != *JOB* && $path != *[][[:space:],\$\`\"\'\\\;\&\|\<\>\(\)\{\}*?\#~!]* ]] ||
      die "'$path' holds JOB, a comma, a blank or shell syntax, which Kaldi's scripts would act on"
    [[ $path != -* && ! $path =~ ^[A-Za-z_0-9]+= ]] || die "'$path' would pass for a setting; write ./$path"
  done
}

count_lines() {
  awk 'NF { n++ } END { print n + 0 }' < "$1"
}

# start_work FOLDER: results wait in $work, inside that folder, until all of them are there.
start_work() {
  mkdir -p "$1" "$logs"
  work=$1/.work.$$.$RANDOM # digits only, since the job runner would replace a JOB
  mkdir "$work"
  trap 'rm -rf "$work"' EXIT
}

# run_jobs COUNT NAME FUNCTION [RUNNER-OPTION...]: calls the function under $cmd, with $job from 1
# to COUNT and the log $logs/NAME.$job.log. It runs from a file that holds the step's variables, so
# no value passes through the runner's shell, and a failure anywhere in a pipe fails the job.
run_jobs() {
  local _status=0 _job _log
  {
    echo 'set -euo pipefail'
    declare -p $(compgen -v | grep '^[a-z]')
    declare -f
    printf 'job=$1\n%s\ntouch %q."$job"\n' "$3" "$work/$2.done"
  } > "$work/$2.sh"
  $cmd "${@:4}" JOB=1:"$1" "$logs/$2.JOB.log" bash "$work/$2.sh" JOB || _status=$?
  for ((_job = 1; _job <= $1; _job++)); do
    _log=$logs/$2.$_job.log
    [[ -f $work/$2.done.$_job ]] || die "job $_job failed; see $_log. $(grep -s -m 1 ^ERROR "$_log" || true)"
  done
  ((_status == 0)) || die "$cmd failed with status $_status; see $logs/$2.*.log"
  for ((_job = 1; _job <= $1; _job++)); do cat "$logs/$2.$_job.log"; done | show_warnings
}

# Shows each distinct warning of our commands in the logs on standard input, up to a screenful.
show_warnings() {
  awk -v logs="$logs" '/^WARNING \([a-z-]+\) / && !seen[$0]++ && ++count <= 40
    END { if (count > 40) print "WARNING: " count - 40 " more are in " logs }' >&2
}

# Splits $data by speaker into $sdata/1 to $sdata/$nj, as the stock scripts that come next expect.
split_data() {
  require_files "$data/wav.scp"
  # A mirrored folder has no spk2utt, and no utt2spk unless it has speakers' folders.
  [[ -e $data/utt2spk || -e $data/spk2utt || -e $data/segments ]] || awk 'NF { print $1, $1 }' "$data/wav.scp" > "$data/utt2spk"
  require_files "$data/utt2spk"
  [[ -e $data/spk2utt ]] || awk 'NF { if (!($2 in own)) names[++n] = $2; own[$2] = own[$2] " " $1 }
    END { for (i = 1; i <= n; i++) print names[i] own[names[i]] }' "$data/utt2spk" > "$data/spk2utt"
  ((nj <= $(count_lines "$data/spk2utt"))) ||
    die "--nj $nj is more than the $(count_lines "$data/spk2utt") speakers of $data"
  sdata=$data/split$nj
  split_data.sh "$data" "$nj"
}

# on_audio COMMAND WORD... OUTPUT: runs a command of ours on this job's utterances.
on_audio() {
  local segments=$sdata/$job/segments
  [[ -f $data/segments ]] || segments=
  "$1" --segments="$segments" "${@:2:$#-2}" "scp:$sdata/$job/wav.scp" "${!#}"
}

# move_to_storage FILE TARGET: honours the storage/ that utils/create_split_dir.pl makes.
move_to_storage() {
  [[ ! -d $(dirname "$2")/storage || -L $2 ]] || create_data_link.pl "$2"
  local link
  link=$(readlink "$2") || link=${2##*/}
  [[ $link == /* ]] || link=$(dirname "$2")/$link
  mv "$1" "$link"
}

# publish KIND: $work/KIND.<job>.gz take the place of all older ones in $dir.
publish() {
  local file
  for file in "$dir/$1".[0-9]*.gz; do [[ -f $work/${file##*/} ]] || rm -f "$file"; done
  for file in "$work/$1".[0-9]*.gz; do move_to_storage "$file" "$dir/${file##*/}"; done
  echo "$nj" > "$dir/num_jobs"
}

# report_missing VERB: tells of the utterances that $work/ali.<job>.gz lack. Kaldi only logs them.
report_missing() {
  gunzip -c "$work"/ali.[0-9]*.gz |
    awk 'FILENAME == "-" { found[$1]; next } NF && !($1 in found) { print $1 }' - "$data/utt2spk" > "$logs/missing"
  if [[ -s $logs/missing ]]; then
    warn "$(count_lines "$logs/missing") of $(count_lines "$data/utt2spk") utterances were not $1; they are in $logs/missing"
  else
    rm "$logs/missing"
  fi
}
