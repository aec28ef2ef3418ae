"""From recorded data to samples, in the order of the modules' work.

1. `formats` reads the files of particular programs, and `recognition` says whether other data are tracks.
2. `layouts` turns any source into a `table` with one row for each sample.
3. `roles`, `identity`, `separation` and `headerless` find its columns, and `parts` keeps those.
4. `clock`, `dates`, `coordinates` and `positions` decode them.
5. `loading` joins the files, `cleaning` sorts the samples into tracks, and `jumps` checks their steps.
6. `window` weighs the samples and hands them out, and `geometry` says where they live.
"""
