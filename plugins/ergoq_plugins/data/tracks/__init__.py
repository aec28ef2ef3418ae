"""From recorded data to samples, in the order of the modules' work.

1. `layouts` turns any source into a `table` with one row for each sample.
2. `roles`, `identity` and `headerless` find its columns, and `parts` keeps those.
3. `clock`, `dates` and `coordinates` decode them.
4. `loading` joins the files, and `cleaning` sorts the samples into tracks.
5. `window` weighs the samples and hands them out, and `geometry` says where they live.
"""
