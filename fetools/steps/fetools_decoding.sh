# Decoding from frame likelihoods, with the options and the output of Kaldi's steps/decode.sh.

stage=0 nj=4 cmd=run.pl iter='' num_threads=1 parallel_opts='' decode_extra_opts=''
max_active=7000 beam='' lattice_beam='' acwt='' post_decode_acwt='' skip_scoring=false scoring_opts=''

# Checks the arguments, and sets $graph, $data, $dir, $srcdir and, unless it is given, $model.
take_decoding_arguments() {
  ((${#arguments[@]} == 3)) || usage
  graph=${arguments[0]} data=${arguments[1]} dir=${arguments[2]}
  srcdir=$(dirname "$dir") logs=$dir/log
  model=${model:-$srcdir/${iter:-final}.mdl}
  require_plain "$graph" "$data" "$dir"
  require_files "$model" "$graph/HCLG.fst" "$graph/words.txt"
  $skip_scoring || [[ -x local/score.sh ]] ||
    die "local/score.sh is missing or not executable; link steps/score_kaldi.sh, or give --skip-scoring true"
  if [[ -f $graph/num_pdfs ]]; then
    [[ $(am-info --print-args=false "$model" | awk '/pdfs/ { print $NF }') -eq $(< "$graph/num_pdfs") ]] ||
      die "$graph was made for a model with other pdfs than $model"
  fi
}

# From likelihoods on standard input to this job's lattices and best alignments.
search() {
  local program=(latgen-faster-mapped)
  ((num_threads == 1)) || program=(latgen-faster-mapped-parallel --num-threads="$num_threads")
  "${program[@]}" --max-active="$max_active" --beam="${beam:-13.0}" --lattice-beam="${lattice_beam:-6.0}" \
    --acoustic-scale="${acwt:-0.083333}" --allow-partial=true --word-symbol-table="$graph/words.txt" $decode_extra_opts \
    "$model" "$graph/HCLG.fst" ark:- ark:- ark:/dev/null "ark,t:$work/ali.$job" |
    if [[ -z $post_decode_acwt ]]; then cat; else lattice-scale --acoustic-scale="$post_decode_acwt" ark:- ark:-; fi |
    gzip > "$work/lat.$job.gz"
  gzip -f "$work/ali.$job"
}

# decode_with FUNCTION: runs the jobs, and publishes their lattices.
decode_with() {
  run_jobs "$nj" decode "$1" --num-threads "$num_threads"
  report_missing decoded
  publish lat
}

analyse_and_score() {
  if ((stage <= 1)) && [[ -x steps/diagnostic/analyze_lats.sh ]]; then
    steps/diagnostic/analyze_lats.sh --cmd "$cmd" ${iter:+--iter "$iter"} "$graph" "$dir" ||
      warn "the lattices are whole, but their diagnostics failed"
  fi
  $skip_scoring || local/score.sh --cmd "$cmd" $scoring_opts "$data" "$graph" "$dir" ||
    die "scoring failed; the lattices are whole, and --stage 2 tries again"
}
