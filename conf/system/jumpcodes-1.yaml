# The paper's first setting. The defaults are its second.
name: jumpcodes
options:
  encoder:
    jumps: {decay: 0.96, window_frames: 6, landmarks: [1, 4], frame_beats: 1}
  margin: 0.5
  threshold: 0.2
