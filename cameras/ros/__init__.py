"""ROS 2 topics as a camera, through the user's own rclpy."""
