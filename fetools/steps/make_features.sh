#!/usr/bin/env bash
# Stands in for Kaldi's steps/make_mfcc.sh, with any fetools front end.
#
# Usage: make_features.sh [options] <data-dir> [<log-dir> [<feat-dir>]]
#   --front-end COMMAND          compute-mfcc, compute-mfdwc, compute-wpdam, ... (compute-mfcc)
#   --config FILE                its options; also spelt --mfcc-config and --fbank-config
#                                (conf/<name>.conf if there is one, such as conf/mfdwc.conf)
#   --nj N                       number of jobs (4)
#   --cmd "queue.pl --mem 2G"    how to run them (run.pl)
#   --compress, --write-utt2num-frames, --write-utt2dur   true or false (true)
# Any other option, such as --num-mel-bins 40, goes to the front end and wins over its config.
# <log-dir> defaults to <data-dir>/log, and <feat-dir> to <data-dir>/data.
# Older features are replaced only once every job has succeeded. All that made the new ones is
# kept in <data-dir>/conf/<name>.conf.

front_end=compute-mfcc config='' nj=4 cmd=run.pl front_end_options=()
compress=true write_utt2num_frames=true write_utt2dur=true

echo "$0 $*"
[[ ! -f path.sh ]] || . ./path.sh
set -euo pipefail

die() {
  echo "$0: $*" >&2
  exit 1
}

# This file works when it is copied alone into a recipe, so it sources nothing of ours.
while [[ ${1:-} == --* && $1 != --help && $# -ge 2 ]]; do
  [[ $1 != *=* ]] || set -- "${1%%=*}" "${1#*=}" "${@:2}"
  name=${1#--}
  case ${name//-/_} in
    config | mfcc_config | fbank_config) config=$2 ;;
    front_end | nj | cmd | compress | write_utt2num_frames | write_utt2dur) printf -v "${name//-/_}" %s "$2" ;;
    segments | utt2spk | vtln_map | output_format | write_*) die "$1 is the step's to set" ;;
    *) front_end_options+=("$1=$2") ;;
  esac
  shift 2
done
if (($# < 1 || $# > 3)) || [[ $1 == --* ]]; then
  sed -n '2,/^$/s/^# \{0,1\}//p' "$0" >&2
  [[ ${1:-} == --help ]]
  exit
fi

data=$1
[[ ! $data =~ ^(-|[A-Za-z_0-9]+=) ]] || data=./$data # or awk and others would take it for a setting
logs=${2:-$data/log} feats=${3:-$data/data}
[[ $logs != -* ]] || logs=./$logs
[[ $feats == /* ]] || feats=$PWD/$feats
PATH=$PATH:$PWD/utils
type=$(basename "$front_end")
type=${type#compute-}
name=${type}_$(basename "$data")
[[ -n $config || ! -f conf/$type.conf ]] || config=conf/$type.conf

[[ $nj =~ ^[1-9][0-9]*$ ]] || die "--nj must be a positive integer"
for value in "$compress" "$write_utt2num_frames" "$write_utt2dur"; do
  [[ $value == true || $value == false ]] || die "expected true or false, not '$value'"
done
# The job runners hand this one path to a shell, and replace JOB in it.
if [[ $logs/$name == *JOB* || $logs/$name == *[][[:space:]\$\`\"\'\\\;\&\|\<\>\(\)\{\}*?\#~!]* ]]; then
  die "'$logs/$name' holds JOB, a blank or shell syntax, which the job runner would act on"
fi
[[ $feats/$name != *[,$'\n\r']* ]] || die "'$feats/$name' holds a comma or a line break, which an scp cannot list"
command -v "$front_end" > /dev/null || die "$front_end is not on PATH; add it in path.sh"
for file in "$data/wav.scp" "$data/utt2spk" ${config:+"$config"}; do
  [[ -f $file ]] || die "no such file: $file"
done
mkdir -p "$logs" "$feats"
work=$logs/.$name.$$.$RANDOM # digits only, since the job runner would replace a JOB
archive=$feats/raw_$name
mkdir "$work" "$work/data"
trap 'rm -rf "$work" "$archive".*.new' EXIT
# Kaldi's check would also hold the lists to those of the older features, which are about to go.
for file in wav.scp utt2spk spk2utt segments spk2warp utt2warp; do
  [[ ! -f $data/$file ]] || cp "$data/$file" "$work/data"
done
[[ ! -x utils/validate_data_dir.sh ]] || utils/validate_data_dir.sh --no-text --no-feats "$work/data" ||
  die "$data is no valid data folder; run utils/fix_data_dir.sh $data"

list=$data/wav.scp
[[ ! -f $data/segments ]] || list=$data/segments
count=$(awk 'NF { n++ } END { print n + 0 }' "$list")
((count > 0)) || die "no utterances in $list"
((nj <= count)) || nj=$count
work=$work awk -v jobs="$nj" -v count="$count" 'NF {
  part = ENVIRON["work"] "/list." (int(done++ * jobs / count) + 1)
  if (part != last) close(last)
  print > (last = part)
}' < "$list"

options=(--verbose=2 ${config:+"--config=$config"} ${front_end_options[@]+"${front_end_options[@]}"} "--compress=$compress")
if [[ -f $data/spk2warp ]]; then
  options+=("--vtln-map=ark:$data/spk2warp" "--utt2spk=ark:$data/utt2spk")
elif [[ -f $data/utt2warp ]]; then
  options+=("--vtln-map=ark:$data/utt2warp")
fi

# Each job is one process, not a pipe, so that a runner with no pipefail still sees it fail.
for ((job = 1; job <= nj; job++)); do
  input=("scp,p:$work/list.$job")
  [[ ! -f $data/segments ]] || input=("--segments=$work/list.$job" "scp,p:$data/wav.scp")
  printf '%q ' exec "$front_end" "${options[@]}" "--write-utt2dur=ark,t:$work/utt2dur.$job" \
    "--write-num-frames=ark,t:$work/utt2num_frames.$job" "${input[@]}" \
    "ark,scp:$archive.$job.new,$work/scp.$job" > "$work/job.$job"
done

status=0
$cmd JOB=1:"$nj" "$logs/make_$name.JOB.log" bash "$work/job.JOB" || status=$?
for ((job = 1; job <= nj; job++)); do
  log=$logs/make_$name.$job.log
  [[ -f $work/scp.$job ]] || die "job $job failed; see $log. $(grep -s -m 1 ^ERROR "$log" || true)"
done
((status == 0)) || die "$cmd failed with status $status; see $logs/make_$name.*.log"

joined() {
  for ((job = 1; job <= nj; job++)); do cat "$work/$1.$job"; done
}

for ((job = 1; job <= nj; job++)); do cat "$logs/make_$name.$job.log"; done |
  logs=$logs awk '/^WARNING \([a-z-]+\) / && !seen[$0]++ && ++count <= 40
    END { if (count > 40) print "WARNING: " count - 40 " more are in " ENVIRON["logs"] }' >&2
done=$(($(joined scp | wc -l))) expected=$(awk 'NF { n++ } END { print n + 0 }' "$data/utt2spk")
((done >= expected - expected / 20)) ||
  die "only $done of $expected utterances got features; see $logs/make_$name.*.log"
((done == expected)) || echo "$0: $done of $expected utterances got features; run utils/fix_data_dir.sh $data"

# Each job takes the rate of its own audio, unless one is stated.
rates=$(for ((job = 1; job <= nj; job++)); do
  sed -n 's/^VLOG.* Taking the sample rate to be \([0-9]*\) Hz$/\1/p' "$logs/make_$name.$job.log"
done | sort -u | paste -s -d ' ' -)
[[ $rates != *' '* ]] ||
  die "$data/wav.scp mixes sample rates (${rates// / and } Hz); give --sample-frequency and --allow-downsample true"

# The config and the other options, with only the last setting of each.
{
  [[ -z $config ]] || tr '\r' '\n' < "$config" | awk NF
  printf '%s\n' ${front_end_options[@]+"${front_end_options[@]}"} ${rates:+"--sample-frequency=$rates"} | awk NF
} | awk -F= '{ lines[NR] = $0; names[NR] = tolower($1); gsub(/_/, "-", names[NR]); sub(/^[^#-]*/, "", names[NR]); last[names[NR]] = NR }
  END { for (n = 1; n <= NR; n++) if (names[n] !~ /^--/ || last[names[n]] == n) print lines[n] }' > "$work/conf"

# A shift is a whole number of samples, so at 22,050 Hz it is not quite the 10 ms that were asked for.
frame_shift=$(awk '/^VLOG.* Frames are [^ ]* s apart$/ { print $(NF - 2); exit }' "$logs/make_$name.1.log")
frame_shift=${frame_shift:-0.01}
frame_length=$(awk -F= -v value=48 '
  { sub(/#.*/, "") } tolower($1) ~ /--frame[-_]length$/ { value = $2 } END { print value / 1000 }' "$work/conf")
shortened=$(paste <(joined utt2dur) <(joined utt2num_frames) | awk -v step="$frame_shift" \
  -v size="$frame_length" '$4 * step < $2 - size - 2 * step { n++ } END { print n + 0 }')
((shortened == 0)) || echo "$0: WARNING: frames were dropped from $shortened of $done utterances, so time" \
  "marks (CTM, alignments) will come out early; where times matter, give --non-speech keep" >&2

if [[ -f $data/feats.scp ]]; then
  mkdir -p "$data/.backup"
  mv "$data/feats.scp" "$data/.backup"
fi
for ((job = 1; job <= nj; job++)); do
  target=$archive.$job.ark
  [[ ! -x utils/create_data_link.pl || ! -d $feats/storage || -L $target ]] || utils/create_data_link.pl "$target"
  link=$(readlink "$target") || link=$target
  (cd "$feats" && mv "$archive.$job.new" "$link") # a link into split storage is relative
  sed 's/\.new\(:[0-9]*\)$/.ark\1/' "$work/scp.$job" | tee "$archive.$job.scp"
done > "$work/feats.scp"
rm -f "$data/utt2num_frames" # an older one would no longer be true
! $write_utt2num_frames || joined utt2num_frames > "$data/utt2num_frames"
! $write_utt2dur || joined utt2dur > "$data/utt2dur"
echo "$frame_shift" > "$data/frame_shift"
mkdir -p "$data/conf"
[[ $config -ef $data/conf/$type.conf && -z ${front_end_options[0]+any}$rates ]] || mv "$work/conf" "$data/conf/$type.conf"
mv "$work/feats.scp" "$data/feats.scp"
echo "$0: made $type features for $done utterances of $data"
