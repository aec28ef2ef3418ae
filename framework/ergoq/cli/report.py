"""`ergoq report`."""

import functools

import ergoq
from ergoq.cli.pictures import FolderArgument


def command(folder: FolderArgument) -> None:
    """Write a run's report.html and overview.png again."""
    from ergoq.store.folder import PICTURE_NAME, REPORT_NAME, Folder

    result = ergoq.load(folder)
    home = Folder(result.folder or folder)
    home.publish(REPORT_NAME, functools.partial(ergoq.views.write_report, result))
    home.publish(PICTURE_NAME, functools.partial(ergoq.views.write_overview, result))
    print(f"{home.name}/{REPORT_NAME}")
