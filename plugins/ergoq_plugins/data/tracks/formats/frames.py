"""Tables whose reader knows what the columns mean."""

import pandas as pd


def of_tracks(
    table: pd.DataFrame, units: dict[str, str], notes: list[str], *, ids_per_file: bool = True
) -> pd.DataFrame:
    """`table`, marked as tracks whose id is its first column, and whose time is any column called "time".

    With `ids_per_file`, every file numbers its tracks anew, so one id in two files is two tracks.
    """
    table.attrs = {
        "featureType": "trajectory",
        "ids_per_file": ids_per_file,
        "notes": notes,
        "units": units,
        "attributes": {table.columns[0]: {"cf_role": "trajectory_id"}, "time": {"standard_name": "time"}},
    }
    return table
