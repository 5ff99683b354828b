# word_error_rate DECODE-FOLDER GRAPH-FOLDER DATA-FOLDER LM-WEIGHT: prints it, in percent.
# The weight is fixed beforehand, since choosing the best would be tuning on the test set.
word_error_rate() {
  lattice-best-path --lm-scale="$4" "ark:gunzip -c $1/lat.*.gz |" ark,t:- |
    utils/int2sym.pl -f 2- "$2/words.txt" > "$1/words.txt"
  compute-wer --text --mode=all "ark:$3/text" "ark:$1/words.txt" | awk '/^%WER/ { print $2 }'
}
