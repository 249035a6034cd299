"""`dotrack ros`: the tracker as a ROS 2 node."""
