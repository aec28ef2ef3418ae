"""From recorded data to samples, in the order of the modules' work.

`layouts` and `table` give any source one row per sample; `roles`, `identity` and `headerless` find its
columns; `clock` and `coordinates` decode them; `loading` joins the files and `cleaning` sorts the samples into
tracks; `window` weighs them and hands them out; `geometry` says where they live.
"""
