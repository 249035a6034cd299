"""A simulated RGB-D camera with known poses. It shares no scene code with the trainers."""
