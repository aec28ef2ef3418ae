"""How people name, date and file their data: what recorded tracks and velocity fields have in common."""
