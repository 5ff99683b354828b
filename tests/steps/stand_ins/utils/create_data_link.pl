#!/usr/bin/env bash
# create_data_link.pl FILE: a relative link into the split storage beside it.
ln -sf "storage/1/${1##*/}" "$1"
