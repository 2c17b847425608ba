"""The Kalman filter, and the derivatives of its likelihood."""
