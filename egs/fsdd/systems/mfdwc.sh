# MFDWC and their deltas, as in Tufekci et al. (2006).

state_size=8
pmc_options=(--feature-type=mfdwc --sample-frequency=8000)

features() { compute-mfdwc --delta-order=1 "$1" "$2"; }
