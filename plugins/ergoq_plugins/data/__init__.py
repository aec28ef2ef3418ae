"""From files to meaning: tables, arrays, tracks and fields. Nothing here knows a component."""
