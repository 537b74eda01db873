defaults:
  - simulated
  - midi
