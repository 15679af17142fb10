format: 1
description: >-
  Find neurites, vessels or filaments in a gray image, in 2D or 3D, and measure their branches. It
  finds their widths itself. For dark fibres, set mask.dark to true. Lengths are in µm, or in pixels
  for a file without a voxel size.
unit: µm or pixels
space: ZYX
inputs:
  image:
    read: gray
    channel: one
steps:
  - name: mask
    operation: find_fibres
    dark: false
    strictness: 1
  - name: skeleton
    operation: skeletonize_fibres
  - name: branches
    operation: measure_skeleton
    mask: mask
  - name: totals
    operation: summarize_skeleton
    image: skeleton
    mask: mask
    together: true
outputs: [mask, skeleton, branches, totals]
