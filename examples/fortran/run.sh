#!/bin/sh
# Compile the objective and run the deck. If the batch is stopped, run this again to finish it.
set -eu
cd "$(dirname "$0")"
[ libmodel.so -nt model.f ] || gfortran -O2 -shared -fPIC -o libmodel.so model.f
# With exec, a queue's SIGTERM reaches cgcore, which then saves the running solves.
exec cgcore run model.nml --csv results.csv --resume "$@"
