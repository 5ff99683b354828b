#!/usr/bin/env bash
# sym2int.pl --map-oov N -f 2- WORDS TEXT
awk -v oov="$2" 'NR == FNR { id[$1] = $2; next } { for (i = 2; i <= NF; i++) $i = $i in id ? id[$i] : oov; print }' "$5" "$6"
