#!/usr/bin/env bash
# Makes data/train, data/test and data/lang from AN4. For your own corpus, this is what changes.
set -euo pipefail
an4=$(cd "$1" && pwd)

for set in train test; do
  mkdir -p data/$set
  # "<s> YES </s> (an251-fash-b)" becomes "fash-an251-fash-b YES": a key starts with its speaker.
  sed -E 's|</?s>||g; s|(.*)\((.*-(.*)-.*)\).*|\3-\2 \1|' "$an4/etc/an4_$set.transcription" |
    awk 'NF { $1 = $1; print }' | sort > data/$set/text
  awk '{ split($1, parts, "-"); print $1, parts[1] }' data/$set/text > data/$set/utt2spk
  utils/utt2spk_to_spk2utt.pl data/$set/utt2spk > data/$set/spk2utt
  find "$an4/" -name '*.flac' -o -name '*.sph' -o -name '*.wav' | sed -E 's|.*/(.*-(.*)-.*)\.[a-z]+$|\2-\1 &|' |
    utils/filter_scp.pl data/$set/utt2spk | sort > data/$set/wav.scp
done

mkdir -p data/dict
rm -f data/dict/lexiconp.txt
sed -E 's/\([0-9]+\)//' "$an4/etc/an4.dic" | awk 'NF { $1 = $1; print } END { print "<UNK> SIL" }' | sort -u > data/dict/lexicon.txt
cut -d ' ' -f 2- data/dict/lexicon.txt | tr ' ' '\n' | grep -vx SIL | sort -u > data/dict/nonsilence_phones.txt
echo SIL | tee data/dict/silence_phones.txt > data/dict/optional_silence.txt
utils/prepare_lang.sh data/dict '<UNK>' data/lang_tmp data/lang
arpa2fst --disambig-symbol=#0 --read-symbol-table=data/lang/words.txt "$an4/etc/an4.lm" data/lang/G.fst
