"""Line searches: scalar state machines that never see a vector."""
