#!/usr/bin/env bash
# Copies a data folder with the noise removed from its audio, for any model. Recordings keep their
# length, so segments and time marks hold. Features are not copied: make them from the new folder.
#
# Usage: remove_noise.sh [options] <data-dir> <new-data-dir> [<log-dir> [<wav-dir>]]
#  e.g.: remove_noise.sh data/test data/test_cleaned
#   --prior FILE                from train-speech-prior (the built-in one)
#   --removal-opts "OPTIONS"    for remove-noise, such as --mix=0.2
#   --overwrite true            replace the lists of a <new-data-dir> that this step did not make
#   --nj N                      number of jobs (4)
#   --cmd "queue.pl --mem 2G"   how to run them (run.pl)
# <log-dir> defaults to <new-data-dir>/log, and <wav-dir> to <new-data-dir>/wav.

prior='' removal_opts='' overwrite=false nj=4 cmd=run.pl
. "$(dirname "$0")/fetools_helpers.sh"
parse_options "$@"
((${#arguments[@]} >= 2 && ${#arguments[@]} <= 4)) || usage
data=${arguments[0]} new=${arguments[1]}
[[ ! $data =~ ^(-|[A-Za-z_0-9]+=) ]] || data=./$data # or awk and others would take it for a setting
logs=${arguments[2]:-$new/log} audio=${arguments[3]:-$new/wav}

# All that describes the speech, and nothing that was computed from the noisy audio.
kept=(utt2spk spk2utt text segments spk2gender utt2lang utt2uniq utt2dur reco2dur
  reco2file_and_channel stm glm ctm spk2warp utt2warp)
outdated=(feats.scp cmvn.scp vad.scp utt2num_frames frame_shift)

require_plain "$new" "$logs" "$audio"
require_files "$data/wav.scp" "$data/utt2spk" ${prior:+"$prior"}
[[ ! $data -ef $new ]] || die "the cleaned data need a folder other than $data"
[[ ! -x utils/validate_data_dir.sh ]] || utils/validate_data_dir.sh --no-text --no-feats "$data"
count=$(count_lines "$data/wav.scp")
((count > 0)) || die "no recordings in $data/wav.scp"
((nj <= count)) || nj=$count

# Only the lists and the audio that this step wrote for this folder may be replaced.
mkdir -p "$new" "$audio"
folder=$(cd "$audio" && pwd -P) owner=$(cd "$new" && pwd -P)
older_audio=$(awk '{ sub(/^[^ ]+ /, ""); sub(/\/[^\/]*$/, ""); print; exit }' "$new/wav.scp" 2> /dev/null || true)
if ! $overwrite && [[ $(cat "$older_audio/.cleaned_for" 2> /dev/null) != "$owner" ]]; then
  for name in wav.scp "${kept[@]}" "${outdated[@]}"; do
    [[ ! -e $new/$name ]] || die "$new is a data folder that this step did not make; name a new one, or give --overwrite true"
  done
fi
if [[ -n $(find "$folder" -maxdepth 1 -name '*.wav' -print -quit) ]]; then
  [[ $(cat "$folder/.cleaned_for" 2> /dev/null) == "$owner" ]] && ! grep -q -F "$folder/" "$data/wav.scp" ||
    die "$audio holds other audio, which would be replaced; name an empty <wav-dir>"
fi

clean() {
  awk -v job="$job" -v jobs="$nj" -v count="$count" 'NF && int(seen++ * jobs / count) + 1 == job' \
    "$data/wav.scp" > "$work/list.$job"
  remove-noise --prior="$prior" $removal_opts "scp:$work/list.$job" ark:- |
    convert-audio ark:- "wav:$work/$job" # an archive has the 16 bits that Kaldi reads
}

start_work "$audio"
run_jobs "$nj" remove_noise clean

cleaned=$(for ((job = 1; job <= nj; job++)); do cat "$work/$job/wav.scp"; done | count_lines /dev/stdin)
((cleaned == count)) || die "only $cleaned of the $count recordings could be cleaned, so $new is left as it was"
mkdir -p "$new/.backup"
for name in wav.scp "${kept[@]}" "${outdated[@]}"; do
  [[ ! -e $new/$name ]] || mv "$new/$name" "$new/.backup"
done
echo "$owner" > "$folder/.cleaned_for"
for ((job = 1; job <= nj; job++)); do
  if [[ -d $folder/storage ]]; then
    while read -r _ file; do move_to_storage "$file" "$folder/${file##*/}"; done < "$work/$job/wav.scp"
  else
    find "$work/$job" -name '*.wav' -exec sh -c 'mv "$@" "$0"' "$folder" {} +
  fi
  folder=$folder awk '{ print $1, ENVIRON["folder"] "/" $1 ".wav" }' "$work/$job/wav.scp" >> "$work/wav.scp"
done
for name in "${kept[@]}"; do [[ ! -f $data/$name ]] || cp "$data/$name" "$new"; done
mv "$work/wav.scp" "$new/wav.scp"
echo "$0: cleaned $count recordings of $data into $new"
