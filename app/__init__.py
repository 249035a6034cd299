"""The Qt-free tracking run, and the command line and the window on top of it."""
