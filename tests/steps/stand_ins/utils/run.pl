#!/usr/bin/env bash
# The calling convention of Kaldi's job runners, for tests that have no Kaldi checkout:
# run.pl [--NAME VALUE]... JOB=1:N LOG COMMAND... The words are joined and given to a shell.

while [[ $1 == --* ]]; do shift 2; done
range=${1#JOB=} log=$2 status=0
shift 2
command=$*
for job in $(seq "${range%:*}" "${range#*:}"); do
  bash -c "${command//JOB/$job}" > "${log//JOB/$job}" 2>&1 || status=1
done
exit $status
