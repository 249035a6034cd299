"""Pictures of frames and meshes, made without Qt or OpenGL."""
