# A set to measure on, for train.evaluate.
manifest: ${sets}/covers.csv
