"""Cameras, depth images, meshes, poses and rendering: the geometry that every problem stands on."""
