"""The ROS 2 nodes. Their topics, services and parameters are public: see docs/interfaces.md."""
