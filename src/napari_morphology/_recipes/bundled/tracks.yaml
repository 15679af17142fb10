format: 1
description: >-
  Find the fluorescent nuclei in each frame of a film, and link them into tracks with divisions. It
  gives one table with a row for each nucleus in each frame, and one with a row for each track.
unit: µm or pixels
space: ZYX
inputs:
  image:
    read: gray
    channel: one
steps:
  - recipe: nuclei
  - name: labels
    operation: link_labels
  - name: cells
    operation: measure_objects
    labels: labels
    intensity: image
  - name: tracks
    operation: measure_tracks
    labels: labels
outputs: [labels, cells, tracks]
