"""What run.py does before dotrack can start. It needs only the standard library, and is no part of the package."""
