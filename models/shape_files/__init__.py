"""A parser for each format of mesh or point cloud. Each gives a `Geometry` in the file's own units."""
