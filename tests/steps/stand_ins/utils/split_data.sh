#!/usr/bin/env bash
# split_data.sh DATA N: deals out the speakers, in order, to DATA/splitN/1 to N.
set -eu
data=$1 speakers=$(wc -l < "$1/spk2utt")
# keep LIST COLUMN NAME: the lines of that file whose key is in the list's column.
keep() { [[ ! -f $data/$3 ]] || awk -v c="$2" 'NR == FNR { keys[$c]; next } $1 in keys' "$1" "$data/$3" > "$part/$3"; }
for job in $(seq "$2"); do
  part=$data/split$2/$job
  mkdir -p "$part"
  awk "int((NR - 1) * $2 / $speakers) + 1 == $job" "$data/spk2utt" > "$part/spk2utt"
  awk '{ for (i = 2; i <= NF; i++) print $i, $1 }' "$part/spk2utt" > "$part/utt2spk"
  keep "$part/spk2utt" 1 cmvn.scp
  for name in text feats.scp segments wav.scp; do keep "$part/utt2spk" 1 $name; done
  [[ ! -f $data/segments ]] || keep "$part/segments" 2 wav.scp
done
