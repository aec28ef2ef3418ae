"""A short module for each model, which puts its output in the terms of CF and UGRID.

Each has `recognises(contents)`, and `translate(contents)`, which may change the attributes of its argument.
`translation` lists them. Where the conventions have no term, these attributes stand in:

- of a component, `water_mask`: the name of a variable that is 0 on land;
- of the file, `corner_coordinates`: the names of the positions of the cells' corners;
- of the file, `arakawa`: "B" if the velocity lies at those corners, and is zero on the coast;
- of the file, `slips_along_coasts`: 1 if the velocity in the cells of a mesh that lie on a coast is along it.
"""
