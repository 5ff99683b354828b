# Forced alignment of AN4 by HVite, with Prosodylab-Aligner's English model.

# prepare_htk MODEL-FOLDER AN4-FOLDER TEXT: makes the folder htk.
prepare_htk() {
  mkdir -p htk
  cp "$1"/{macros,hmmdefs} "$root/egs/align/hcopy.cfg" htk
  sed -n 's/^~h "\(.*\)"/\1/p' htk/hmmdefs > htk/hmmlist
  # AN4's dictionary marks no stress, so AH is taken as unstressed and other vowels as stressed.
  sed -E 's/\([0-9]+\)//' "$2/etc/an4.dic" | awk 'NF {
    for (i = 2; i <= NF; i++) if ($i ~ /^[AEIOU]/) $i = $i ($i == "AH" ? 0 : 1)
    print $0, "sp" } END { print "sil sil" }' | sort -u > htk/dictionary
  awk 'BEGIN { print "#!MLF!#" } { print "\"*/" $1 ".lab\""; for (i = 2; i <= NF; i++) print $i; print "." }' \
    "$3" > htk/words.mlf
}

# hvite_ctm DATA-FOLDER WORK-FOLDER: aligns with WORK-FOLDER/mmf, and writes WORK-FOLDER/ctm.
hvite_ctm() {
  local data=$1 work=$2
  awk -v to="$work" '{ print $2, to "/" $1 ".mfc" }' "$data/wav.scp" > "$work/pairs"
  hcopy -C htk/hcopy.cfg -S "$work/pairs"
  cut -d ' ' -f 2 "$work/pairs" > "$work/scp"
  HVite -a -m -b sil -o S -H "$work/mmf" -I htk/words.mlf -S "$work/scp" -i "$work/mlf" htk/dictionary htk/hmmlist
  # A line is a phone's start, end and name, and at a word's first phone the word too.
  awk -F '[ /]' '
    function finish() { if (word != "" && word != "sil") print key, 1, start / 1e7, (end - start) / 1e7, word; word = "" }
    /^"/ { key = $NF; sub(/\.rec"/, "", key); next }
    /^[.#]/ { finish(); next }
    NF == 4 { finish(); word = $4; start = $1 }
    $3 != "sp" { end = $2 }' "$work/mlf" > "$work/ctm"
}
