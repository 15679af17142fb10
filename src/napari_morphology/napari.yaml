# Written from the catalog by `python scripts/dev.py generate`.
name: napari-morphology
display_name: Morphology
visibility: public
categories:
- Image Processing
- Segmentation
- Measurement
- Annotation
contributions:
  commands:
  - id: napari-morphology.workbench
    title: Morphology workbench
    python_name: napari_morphology._viewer.panels.workbench:Workbench
  - id: napari-morphology.find_nuclei
    title: Find nuclei
    python_name: napari_morphology._viewer.panels.find_nuclei:FindNucleiPanel
  - id: napari-morphology.fix_object
    title: Proofread
    python_name: napari_morphology._viewer.panels.proofread.panel:ProofreadPanel
  - id: napari-morphology.save_work
    title: Save work
    python_name: napari_morphology._viewer.work.panel:WorkPanel
  - id: napari-morphology.annotate_folder
    title: Annotate a folder
    python_name: napari_morphology._viewer.work.folder_panel:FolderPanel
  - id: napari-morphology.recipe
    title: Recipe
    python_name: napari_morphology._viewer.panels.recipe:RecipePanel
  - id: napari-morphology.batch
    title: Batch
    python_name: napari_morphology._viewer.panels.batch:BatchPanel
  - id: napari-morphology.open_calibrated
    title: Open calibrated image
    python_name: napari_morphology._viewer.panels.open_calibrated:OpenPanel
  - id: napari-morphology.surfaces
    title: Surfaces of objects
    python_name: napari_morphology._viewer.panels.surfaces:SurfacePanel
  - id: napari-morphology.save_ome_zarr
    title: Save to OME-Zarr
    python_name: napari_morphology._viewer.panels.save_ome_zarr:SavePanel
  - id: napari-morphology.erosion
    title: Erosion
    python_name: napari_morphology._viewer.panels.widgets:erosion
  - id: napari-morphology.dilation
    title: Dilation
    python_name: napari_morphology._viewer.panels.widgets:dilation
  - id: napari-morphology.opening
    title: Opening
    python_name: napari_morphology._viewer.panels.widgets:opening
  - id: napari-morphology.closing
    title: Closing
    python_name: napari_morphology._viewer.panels.widgets:closing
  - id: napari-morphology.white_tophat
    title: White top-hat
    python_name: napari_morphology._viewer.panels.widgets:white_tophat
  - id: napari-morphology.black_tophat
    title: Black top-hat
    python_name: napari_morphology._viewer.panels.widgets:black_tophat
  - id: napari-morphology.gradient
    title: Gradient
    python_name: napari_morphology._viewer.panels.widgets:gradient
  - id: napari-morphology.boundary
    title: Boundary
    python_name: napari_morphology._viewer.panels.widgets:boundary
  - id: napari-morphology.smooth
    title: Smooth
    python_name: napari_morphology._viewer.panels.widgets:smooth
  - id: napari-morphology.directional_filter
    title: Directional filter
    python_name: napari_morphology._viewer.panels.widgets:directional_filter
  - id: napari-morphology.area_opening
    title: Area opening
    python_name: napari_morphology._viewer.panels.widgets:area_opening
  - id: napari-morphology.area_closing
    title: Area closing
    python_name: napari_morphology._viewer.panels.widgets:area_closing
  - id: napari-morphology.subtract_background
    title: Subtract background
    python_name: napari_morphology._viewer.panels.widgets:subtract_background
  - id: napari-morphology.morphological_laplacian
    title: Morphological laplacian
    python_name: napari_morphology._viewer.panels.widgets:morphological_laplacian
  - id: napari-morphology.toggle_contrast
    title: Toggle contrast
    python_name: napari_morphology._viewer.panels.widgets:toggle_contrast
  - id: napari-morphology.gaussian_filter
    title: Gaussian filter
    python_name: napari_morphology._viewer.panels.widgets:gaussian_filter
  - id: napari-morphology.mean_filter
    title: Mean filter
    python_name: napari_morphology._viewer.panels.widgets:mean_filter
  - id: napari-morphology.median_filter
    title: Median filter
    python_name: napari_morphology._viewer.panels.widgets:median_filter
  - id: napari-morphology.percentile_filter
    title: Percentile filter
    python_name: napari_morphology._viewer.panels.widgets:percentile_filter
  - id: napari-morphology.path_opening
    title: Path opening
    python_name: napari_morphology._viewer.panels.widgets:path_opening
  - id: napari-morphology.path_closing
    title: Path closing
    python_name: napari_morphology._viewer.panels.widgets:path_closing
  - id: napari-morphology.ridge_filter
    title: Ridge filter
    python_name: napari_morphology._viewer.panels.widgets:ridge_filter
  - id: napari-morphology.complement
    title: Complement
    python_name: napari_morphology._viewer.panels.widgets:complement
  - id: napari-morphology.combine
    title: Combine
    python_name: napari_morphology._viewer.panels.widgets:combine
  - id: napari-morphology.translate
    title: Translate
    python_name: napari_morphology._viewer.panels.widgets:translate
  - id: napari-morphology.reflect
    title: Reflect
    python_name: napari_morphology._viewer.panels.widgets:reflect
  - id: napari-morphology.geodesic_dilation
    title: Geodesic dilation
    python_name: napari_morphology._viewer.panels.widgets:geodesic_dilation
  - id: napari-morphology.geodesic_erosion
    title: Geodesic erosion
    python_name: napari_morphology._viewer.panels.widgets:geodesic_erosion
  - id: napari-morphology.reconstruction
    title: Reconstruction
    python_name: napari_morphology._viewer.panels.widgets:reconstruction
  - id: napari-morphology.opening_by_reconstruction
    title: Opening by reconstruction
    python_name: napari_morphology._viewer.panels.widgets:opening_by_reconstruction
  - id: napari-morphology.closing_by_reconstruction
    title: Closing by reconstruction
    python_name: napari_morphology._viewer.panels.widgets:closing_by_reconstruction
  - id: napari-morphology.tophat_by_reconstruction
    title: Top-hat by reconstruction
    python_name: napari_morphology._viewer.panels.widgets:tophat_by_reconstruction
  - id: napari-morphology.levelling
    title: Levelling
    python_name: napari_morphology._viewer.panels.widgets:levelling
  - id: napari-morphology.attribute_filter
    title: Attribute filter
    python_name: napari_morphology._viewer.panels.widgets:attribute_filter
  - id: napari-morphology.fill_holes
    title: Fill holes
    python_name: napari_morphology._viewer.panels.widgets:fill_holes
  - id: napari-morphology.fill_region
    title: Fill region
    python_name: napari_morphology._viewer.panels.widgets:fill_region
  - id: napari-morphology.clear_border
    title: Clear border
    python_name: napari_morphology._viewer.panels.widgets:clear_border
  - id: napari-morphology.select_objects
    title: Select objects
    python_name: napari_morphology._viewer.panels.widgets:select_objects
  - id: napari-morphology.regional_extrema
    title: Regional extrema
    python_name: napari_morphology._viewer.panels.widgets:regional_extrema
  - id: napari-morphology.h_transform
    title: H-transform
    python_name: napari_morphology._viewer.panels.widgets:h_transform
  - id: napari-morphology.extended_extrema
    title: Extended extrema
    python_name: napari_morphology._viewer.panels.widgets:extended_extrema
  - id: napari-morphology.impose_minima
    title: Impose minima
    python_name: napari_morphology._viewer.panels.widgets:impose_minima
  - id: napari-morphology.tolerant_reconstruction
    title: Tolerant reconstruction
    python_name: napari_morphology._viewer.panels.widgets:tolerant_reconstruction
  - id: napari-morphology.tolerant_region
    title: Tolerant region
    python_name: napari_morphology._viewer.panels.widgets:tolerant_region
  - id: napari-morphology.geodesic_distance
    title: Geodesic distance
    python_name: napari_morphology._viewer.panels.widgets:geodesic_distance
  - id: napari-morphology.distance_transform
    title: Distance transform
    python_name: napari_morphology._viewer.panels.widgets:distance_transform
  - id: napari-morphology.ultimate_erosion
    title: Ultimate erosion
    python_name: napari_morphology._viewer.panels.widgets:ultimate_erosion
  - id: napari-morphology.convex_hull
    title: Convex hull
    python_name: napari_morphology._viewer.panels.widgets:convex_hull
  - id: napari-morphology.convex_deficiency
    title: Convex deficiency
    python_name: napari_morphology._viewer.panels.widgets:convex_deficiency
  - id: napari-morphology.skeletonize
    title: Skeletonize
    python_name: napari_morphology._viewer.panels.widgets:skeletonize
  - id: napari-morphology.medial_axis
    title: Medial axis
    python_name: napari_morphology._viewer.panels.widgets:medial_axis
  - id: napari-morphology.morphological_skeleton
    title: Morphological skeleton
    python_name: napari_morphology._viewer.panels.widgets:morphological_skeleton
  - id: napari-morphology.restore_skeleton
    title: Restore skeleton
    python_name: napari_morphology._viewer.panels.widgets:restore_skeleton
  - id: napari-morphology.prune
    title: Prune
    python_name: napari_morphology._viewer.panels.widgets:prune
  - id: napari-morphology.skeleton_points
    title: Skeleton points
    python_name: napari_morphology._viewer.panels.widgets:skeleton_points
  - id: napari-morphology.hit_or_miss
    title: Hit-or-miss
    python_name: napari_morphology._viewer.panels.widgets:hit_or_miss
  - id: napari-morphology.thin
    title: Thin
    python_name: napari_morphology._viewer.panels.widgets:thin
  - id: napari-morphology.thicken
    title: Thicken
    python_name: napari_morphology._viewer.panels.widgets:thicken
  - id: napari-morphology.to_m_connectivity
    title: To m-connectivity
    python_name: napari_morphology._viewer.panels.widgets:to_m_connectivity
  - id: napari-morphology.trace_paths
    title: Trace paths
    python_name: napari_morphology._viewer.panels.widgets:trace_paths
  - id: napari-morphology.label
    title: Label
    python_name: napari_morphology._viewer.panels.widgets:label
  - id: napari-morphology.filter_by_size
    title: Filter by size
    python_name: napari_morphology._viewer.panels.widgets:filter_by_size
  - id: napari-morphology.separate_labels
    title: Separate labels
    python_name: napari_morphology._viewer.panels.widgets:separate_labels
  - id: napari-morphology.rings
    title: Rings
    python_name: napari_morphology._viewer.panels.widgets:rings
  - id: napari-morphology.split_touching
    title: Split touching
    python_name: napari_morphology._viewer.panels.widgets:split_touching
  - id: napari-morphology.split_seeds
    title: Seeds for splitting
    python_name: napari_morphology._viewer.panels.widgets:split_seeds
  - id: napari-morphology.measure_objects
    title: Measure objects
    python_name: napari_morphology._viewer.panels.widgets:measure_objects
  - id: napari-morphology.filter_objects
    title: Filter objects
    python_name: napari_morphology._viewer.panels.widgets:filter_objects
  - id: napari-morphology.map_objects
    title: Map objects
    python_name: napari_morphology._viewer.panels.widgets:map_objects
  - id: napari-morphology.measure_contacts
    title: Measure contacts
    python_name: napari_morphology._viewer.panels.widgets:measure_contacts
  - id: napari-morphology.compare_labels
    title: Compare labels
    python_name: napari_morphology._viewer.panels.widgets:compare_labels
  - id: napari-morphology.unmatched_objects
    title: Unmatched objects
    python_name: napari_morphology._viewer.panels.widgets:unmatched_objects
  - id: napari-morphology.measure_skeleton
    title: Measure skeleton
    python_name: napari_morphology._viewer.panels.widgets:measure_skeleton
  - id: napari-morphology.summarize_skeleton
    title: Summarize skeleton
    python_name: napari_morphology._viewer.panels.widgets:summarize_skeleton
  - id: napari-morphology.sholl_analysis
    title: Sholl analysis
    python_name: napari_morphology._viewer.panels.widgets:sholl_analysis
  - id: napari-morphology.granulometry
    title: Granulometry
    python_name: napari_morphology._viewer.panels.widgets:granulometry
  - id: napari-morphology.local_thickness
    title: Local thickness
    python_name: napari_morphology._viewer.panels.widgets:local_thickness
  - id: napari-morphology.region_growing
    title: Region growing
    python_name: napari_morphology._viewer.panels.widgets:region_growing
  - id: napari-morphology.split_and_merge
    title: Split and merge
    python_name: napari_morphology._viewer.panels.widgets:split_and_merge
  - id: napari-morphology.texture_segmentation
    title: Texture segmentation
    python_name: napari_morphology._viewer.panels.widgets:texture_segmentation
  - id: napari-morphology.convert_color
    title: Convert colour
    python_name: napari_morphology._viewer.panels.widgets:convert_color
  - id: napari-morphology.detect_points
    title: Detect points
    python_name: napari_morphology._viewer.panels.widgets:detect_points
  - id: napari-morphology.detect_lines
    title: Detect lines
    python_name: napari_morphology._viewer.panels.widgets:detect_lines
  - id: napari-morphology.edge_gradient
    title: Edge gradient
    python_name: napari_morphology._viewer.panels.widgets:edge_gradient
  - id: napari-morphology.zero_crossings
    title: Zero crossings
    python_name: napari_morphology._viewer.panels.widgets:zero_crossings
  - id: napari-morphology.canny
    title: Canny
    python_name: napari_morphology._viewer.panels.widgets:canny
  - id: napari-morphology.find_fibres
    title: Find fibres
    python_name: napari_morphology._viewer.panels.widgets:find_fibres
  - id: napari-morphology.skeletonize_fibres
    title: Skeletonize fibres
    python_name: napari_morphology._viewer.panels.widgets:skeletonize_fibres
  - id: napari-morphology.threshold
    title: Threshold
    python_name: napari_morphology._viewer.panels.widgets:threshold
  - id: napari-morphology.threshold_blobs
    title: Threshold blobs
    python_name: napari_morphology._viewer.panels.widgets:threshold_blobs
  - id: napari-morphology.adaptive_threshold
    title: Adaptive threshold
    python_name: napari_morphology._viewer.panels.widgets:adaptive_threshold
  - id: napari-morphology.watershed
    title: Watershed
    python_name: napari_morphology._viewer.panels.widgets:watershed
  - id: napari-morphology.watershed_seeds
    title: Seeds for the watershed
    python_name: napari_morphology._viewer.panels.widgets:watershed_seeds
  - id: napari-morphology.carve
    title: Carve
    python_name: napari_morphology._viewer.panels.widgets:carve
  - id: napari-morphology.influence_zones
    title: Influence zones
    python_name: napari_morphology._viewer.panels.widgets:influence_zones
  - id: napari-morphology.merge_labels
    title: Merge labels
    python_name: napari_morphology._viewer.panels.widgets:merge_labels
  - id: napari-morphology.split_labels
    title: Split labels
    python_name: napari_morphology._viewer.panels.widgets:split_labels
  - id: napari-morphology.relabel
    title: Relabel
    python_name: napari_morphology._viewer.panels.widgets:relabel
  - id: napari-morphology.add_label
    title: Add label
    python_name: napari_morphology._viewer.panels.widgets:add_label
  - id: napari-morphology.suspect_objects
    title: Suspect objects
    python_name: napari_morphology._viewer.panels.widgets:suspect_objects
  - id: napari-morphology.interpolate_labels
    title: Interpolate labels
    python_name: napari_morphology._viewer.panels.widgets:interpolate_labels
  - id: napari-morphology.propagate_labels
    title: Propagate labels
    python_name: napari_morphology._viewer.panels.widgets:propagate_labels
  - id: napari-morphology.link_labels
    title: Link labels
    python_name: napari_morphology._viewer.panels.widgets:link_labels
  - id: napari-morphology.measure_tracks
    title: Measure tracks
    python_name: napari_morphology._viewer.panels.widgets:measure_tracks
  - id: napari-morphology.sample_coins
    title: Coins
    python_name: napari_morphology._viewer.samples:coins
  - id: napari-morphology.sample_nuclei
    title: Touching nuclei on an uneven background
    python_name: napari_morphology._viewer.samples:nuclei
  - id: napari-morphology.sample_hard_nuclei
    title: Nuclei for the tutorial
    python_name: napari_morphology._viewer.samples:hard_nuclei
  - id: napari-morphology.sample_nuclei_3d
    title: Mask of touching nuclei (3D)
    python_name: napari_morphology._viewer.samples:nuclei_3d
  - id: napari-morphology.sample_network_labels
    title: Labels from a neural network (3D)
    python_name: napari_morphology._viewer.samples:network_labels
  - id: napari-morphology.sample_spots
    title: Spots (2D, channels, time)
    python_name: napari_morphology._viewer.samples:spots
  - id: napari-morphology.sample_text
    title: Page of text
    python_name: napari_morphology._viewer.samples:text
  - id: napari-morphology.sample_roofs
    title: Height map with roofs
    python_name: napari_morphology._viewer.samples:roofs
  - id: napari-morphology.sample_cells_in_time
    title: Nuclei and a reporter (2D, time)
    python_name: napari_morphology._viewer.samples:cells_in_time
  - id: napari-morphology.sample_dividing_nuclei
    title: Nuclei that move and divide (2D, time)
    python_name: napari_morphology._viewer.samples:dividing_nuclei
  - id: napari-morphology.sample_cells
    title: Cells with nuclei, a reporter and spots
    python_name: napari_morphology._viewer.samples:cells
  - id: napari-morphology.sample_branches
    title: Branched cells
    python_name: napari_morphology._viewer.samples:branches
  - id: napari-morphology.sample_neuron
    title: Neuron among debris
    python_name: napari_morphology._viewer.samples:neuron
  - id: napari-morphology.sample_grains
    title: Grains of two sizes
    python_name: napari_morphology._viewer.samples:grains
  - id: napari-morphology.sample_colour
    title: Stained tissue (RGB)
    python_name: napari_morphology._viewer.samples:colour
  - id: napari-morphology.read_work
    title: Open saved work
    python_name: napari_morphology._viewer.work.reader:get_reader
  - id: napari-morphology.write_layers
    title: Save with the voxel size
    python_name: napari_morphology._viewer.writer:write_layers
  - id: napari-morphology.read_outlines
    title: Open outlines as labels
    python_name: napari_morphology._viewer.exchange:get_reader
  - id: napari-morphology.write_outlines
    title: Save the outlines
    python_name: napari_morphology._viewer.exchange:write_outlines
  - id: napari-morphology.write_swc
    title: Save as SWC
    python_name: napari_morphology._viewer.exchange:write_swc
  - id: napari-morphology.write_mesh
    title: Save as a mesh
    python_name: napari_morphology._viewer.exchange:write_mesh
  widgets:
  - command: napari-morphology.workbench
    display_name: Morphology workbench
  - command: napari-morphology.find_nuclei
    display_name: Find nuclei
  - command: napari-morphology.fix_object
    display_name: Proofread
  - command: napari-morphology.save_work
    display_name: Save work
  - command: napari-morphology.annotate_folder
    display_name: Annotate a folder
  - command: napari-morphology.recipe
    display_name: Recipe
  - command: napari-morphology.batch
    display_name: Batch
  - command: napari-morphology.open_calibrated
    display_name: Open calibrated image
  - command: napari-morphology.surfaces
    display_name: Surfaces of objects
  - command: napari-morphology.save_ome_zarr
    display_name: Save to OME-Zarr
  - command: napari-morphology.erosion
    display_name: Erosion
  - command: napari-morphology.dilation
    display_name: Dilation
  - command: napari-morphology.opening
    display_name: Opening
  - command: napari-morphology.closing
    display_name: Closing
  - command: napari-morphology.white_tophat
    display_name: White top-hat
  - command: napari-morphology.black_tophat
    display_name: Black top-hat
  - command: napari-morphology.gradient
    display_name: Gradient
  - command: napari-morphology.boundary
    display_name: Boundary
  - command: napari-morphology.smooth
    display_name: Smooth
  - command: napari-morphology.directional_filter
    display_name: Directional filter
  - command: napari-morphology.area_opening
    display_name: Area opening
  - command: napari-morphology.area_closing
    display_name: Area closing
  - command: napari-morphology.subtract_background
    display_name: Subtract background
  - command: napari-morphology.morphological_laplacian
    display_name: Morphological laplacian
  - command: napari-morphology.toggle_contrast
    display_name: Toggle contrast
  - command: napari-morphology.gaussian_filter
    display_name: Gaussian filter
  - command: napari-morphology.mean_filter
    display_name: Mean filter
  - command: napari-morphology.median_filter
    display_name: Median filter
  - command: napari-morphology.percentile_filter
    display_name: Percentile filter
  - command: napari-morphology.path_opening
    display_name: Path opening
  - command: napari-morphology.path_closing
    display_name: Path closing
  - command: napari-morphology.ridge_filter
    display_name: Ridge filter
  - command: napari-morphology.complement
    display_name: Complement
  - command: napari-morphology.combine
    display_name: Combine
  - command: napari-morphology.translate
    display_name: Translate
  - command: napari-morphology.reflect
    display_name: Reflect
  - command: napari-morphology.geodesic_dilation
    display_name: Geodesic dilation
  - command: napari-morphology.geodesic_erosion
    display_name: Geodesic erosion
  - command: napari-morphology.reconstruction
    display_name: Reconstruction
  - command: napari-morphology.opening_by_reconstruction
    display_name: Opening by reconstruction
  - command: napari-morphology.closing_by_reconstruction
    display_name: Closing by reconstruction
  - command: napari-morphology.tophat_by_reconstruction
    display_name: Top-hat by reconstruction
  - command: napari-morphology.levelling
    display_name: Levelling
  - command: napari-morphology.attribute_filter
    display_name: Attribute filter
  - command: napari-morphology.fill_holes
    display_name: Fill holes
  - command: napari-morphology.fill_region
    display_name: Fill region
  - command: napari-morphology.clear_border
    display_name: Clear border
  - command: napari-morphology.select_objects
    display_name: Select objects
  - command: napari-morphology.regional_extrema
    display_name: Regional extrema
  - command: napari-morphology.h_transform
    display_name: H-transform
  - command: napari-morphology.extended_extrema
    display_name: Extended extrema
  - command: napari-morphology.impose_minima
    display_name: Impose minima
  - command: napari-morphology.tolerant_reconstruction
    display_name: Tolerant reconstruction
  - command: napari-morphology.tolerant_region
    display_name: Tolerant region
  - command: napari-morphology.geodesic_distance
    display_name: Geodesic distance
  - command: napari-morphology.distance_transform
    display_name: Distance transform
  - command: napari-morphology.ultimate_erosion
    display_name: Ultimate erosion
  - command: napari-morphology.convex_hull
    display_name: Convex hull
  - command: napari-morphology.convex_deficiency
    display_name: Convex deficiency
  - command: napari-morphology.skeletonize
    display_name: Skeletonize
  - command: napari-morphology.medial_axis
    display_name: Medial axis
  - command: napari-morphology.morphological_skeleton
    display_name: Morphological skeleton
  - command: napari-morphology.restore_skeleton
    display_name: Restore skeleton
  - command: napari-morphology.prune
    display_name: Prune
  - command: napari-morphology.skeleton_points
    display_name: Skeleton points
  - command: napari-morphology.hit_or_miss
    display_name: Hit-or-miss
  - command: napari-morphology.thin
    display_name: Thin
  - command: napari-morphology.thicken
    display_name: Thicken
  - command: napari-morphology.to_m_connectivity
    display_name: To m-connectivity
  - command: napari-morphology.trace_paths
    display_name: Trace paths
  - command: napari-morphology.label
    display_name: Label
  - command: napari-morphology.filter_by_size
    display_name: Filter by size
  - command: napari-morphology.separate_labels
    display_name: Separate labels
  - command: napari-morphology.rings
    display_name: Rings
  - command: napari-morphology.split_touching
    display_name: Split touching
  - command: napari-morphology.split_seeds
    display_name: Seeds for splitting
  - command: napari-morphology.measure_objects
    display_name: Measure objects
  - command: napari-morphology.filter_objects
    display_name: Filter objects
  - command: napari-morphology.map_objects
    display_name: Map objects
  - command: napari-morphology.measure_contacts
    display_name: Measure contacts
  - command: napari-morphology.compare_labels
    display_name: Compare labels
  - command: napari-morphology.unmatched_objects
    display_name: Unmatched objects
  - command: napari-morphology.measure_skeleton
    display_name: Measure skeleton
  - command: napari-morphology.summarize_skeleton
    display_name: Summarize skeleton
  - command: napari-morphology.sholl_analysis
    display_name: Sholl analysis
  - command: napari-morphology.granulometry
    display_name: Granulometry
  - command: napari-morphology.local_thickness
    display_name: Local thickness
  - command: napari-morphology.region_growing
    display_name: Region growing
  - command: napari-morphology.split_and_merge
    display_name: Split and merge
  - command: napari-morphology.texture_segmentation
    display_name: Texture segmentation
  - command: napari-morphology.convert_color
    display_name: Convert colour
  - command: napari-morphology.detect_points
    display_name: Detect points
  - command: napari-morphology.detect_lines
    display_name: Detect lines
  - command: napari-morphology.edge_gradient
    display_name: Edge gradient
  - command: napari-morphology.zero_crossings
    display_name: Zero crossings
  - command: napari-morphology.canny
    display_name: Canny
  - command: napari-morphology.find_fibres
    display_name: Find fibres
  - command: napari-morphology.skeletonize_fibres
    display_name: Skeletonize fibres
  - command: napari-morphology.threshold
    display_name: Threshold
  - command: napari-morphology.threshold_blobs
    display_name: Threshold blobs
  - command: napari-morphology.adaptive_threshold
    display_name: Adaptive threshold
  - command: napari-morphology.watershed
    display_name: Watershed
  - command: napari-morphology.watershed_seeds
    display_name: Seeds for the watershed
  - command: napari-morphology.carve
    display_name: Carve
  - command: napari-morphology.influence_zones
    display_name: Influence zones
  - command: napari-morphology.merge_labels
    display_name: Merge labels
  - command: napari-morphology.split_labels
    display_name: Split labels
  - command: napari-morphology.relabel
    display_name: Relabel
  - command: napari-morphology.add_label
    display_name: Add label
  - command: napari-morphology.suspect_objects
    display_name: Suspect objects
  - command: napari-morphology.interpolate_labels
    display_name: Interpolate labels
  - command: napari-morphology.propagate_labels
    display_name: Propagate labels
  - command: napari-morphology.link_labels
    display_name: Link labels
  - command: napari-morphology.measure_tracks
    display_name: Measure tracks
  readers:
  - command: napari-morphology.read_work
    filename_patterns:
    - '*.nmwork'
  - command: napari-morphology.read_outlines
    filename_patterns:
    - '*.zip'
    - '*.roi'
    - '*.geojson'
  writers:
  - command: napari-morphology.write_layers
    display_name: calibrated TIFF
    layer_types:
    - image*
    - labels?
    filename_extensions:
    - .tif
    - .tiff
  - command: napari-morphology.write_layers
    display_name: calibrated OME-Zarr
    layer_types:
    - image*
    - labels?
    filename_extensions:
    - .ome.zarr
    - .zarr
  - command: napari-morphology.write_outlines
    display_name: ImageJ ROI set
    layer_types:
    - labels
    - graph?
    filename_extensions:
    - .zip
  - command: napari-morphology.write_outlines
    display_name: GeoJSON for QuPath
    layer_types:
    - labels
    - graph?
    filename_extensions:
    - .geojson
  - command: napari-morphology.write_swc
    display_name: SWC skeleton
    layer_types:
    - labels{1,2}
    - graph?
    filename_extensions:
    - .swc
  - command: napari-morphology.write_mesh
    display_name: mesh of the objects
    layer_types:
    - labels
    - graph?
    filename_extensions:
    - .ply
    - .obj
    - .stl
  - command: napari-morphology.write_mesh
    display_name: mesh
    layer_types:
    - surface
    - graph?
    filename_extensions:
    - .ply
    - .obj
    - .stl
  sample_data:
  - command: napari-morphology.sample_coins
    key: coins
    display_name: Coins
  - command: napari-morphology.sample_nuclei
    key: nuclei
    display_name: Touching nuclei on an uneven background
  - command: napari-morphology.sample_hard_nuclei
    key: hard_nuclei
    display_name: Nuclei for the tutorial
  - command: napari-morphology.sample_nuclei_3d
    key: nuclei_3d
    display_name: Mask of touching nuclei (3D)
  - command: napari-morphology.sample_network_labels
    key: network_labels
    display_name: Labels from a neural network (3D)
  - command: napari-morphology.sample_spots
    key: spots
    display_name: Spots (2D, channels, time)
  - command: napari-morphology.sample_text
    key: text
    display_name: Page of text
  - command: napari-morphology.sample_roofs
    key: roofs
    display_name: Height map with roofs
  - command: napari-morphology.sample_cells_in_time
    key: cells_in_time
    display_name: Nuclei and a reporter (2D, time)
  - command: napari-morphology.sample_dividing_nuclei
    key: dividing_nuclei
    display_name: Nuclei that move and divide (2D, time)
  - command: napari-morphology.sample_cells
    key: cells
    display_name: Cells with nuclei, a reporter and spots
  - command: napari-morphology.sample_branches
    key: branches
    display_name: Branched cells
  - command: napari-morphology.sample_neuron
    key: neuron
    display_name: Neuron among debris
  - command: napari-morphology.sample_grains
    key: grains
    display_name: Grains of two sizes
  - command: napari-morphology.sample_colour
    key: colour
    display_name: Stained tissue (RGB)
  submenus:
  - id: napari-morphology/filters
    label: Morphological filters
  - id: napari-morphology/reconstruction
    label: Morphological reconstruction
  - id: napari-morphology/shape
    label: Morphological shape
  - id: napari-morphology/objects
    label: Sizes and objects
  - id: napari-morphology/segmentation
    label: Morphological segmentation and colour
  menus:
    napari/layers/filter:
    - submenu: napari-morphology/filters
    - submenu: napari-morphology/reconstruction
    napari-morphology/filters:
    - command: napari-morphology.erosion
    - command: napari-morphology.dilation
    - command: napari-morphology.opening
    - command: napari-morphology.closing
    - command: napari-morphology.white_tophat
    - command: napari-morphology.black_tophat
    - command: napari-morphology.gradient
    - command: napari-morphology.boundary
    - command: napari-morphology.smooth
    - command: napari-morphology.directional_filter
    - command: napari-morphology.area_opening
    - command: napari-morphology.area_closing
    - command: napari-morphology.subtract_background
    - command: napari-morphology.morphological_laplacian
    - command: napari-morphology.toggle_contrast
    - command: napari-morphology.gaussian_filter
    - command: napari-morphology.mean_filter
    - command: napari-morphology.median_filter
    - command: napari-morphology.percentile_filter
    - command: napari-morphology.path_opening
    - command: napari-morphology.path_closing
    - command: napari-morphology.ridge_filter
    - command: napari-morphology.complement
    - command: napari-morphology.combine
    - command: napari-morphology.translate
    - command: napari-morphology.reflect
    napari-morphology/reconstruction:
    - command: napari-morphology.geodesic_dilation
    - command: napari-morphology.geodesic_erosion
    - command: napari-morphology.reconstruction
    - command: napari-morphology.opening_by_reconstruction
    - command: napari-morphology.closing_by_reconstruction
    - command: napari-morphology.tophat_by_reconstruction
    - command: napari-morphology.levelling
    - command: napari-morphology.attribute_filter
    - command: napari-morphology.fill_holes
    - command: napari-morphology.fill_region
    - command: napari-morphology.clear_border
    - command: napari-morphology.select_objects
    - command: napari-morphology.regional_extrema
    - command: napari-morphology.h_transform
    - command: napari-morphology.extended_extrema
    - command: napari-morphology.impose_minima
    - command: napari-morphology.tolerant_reconstruction
    - command: napari-morphology.tolerant_region
    - command: napari-morphology.geodesic_distance
    napari/layers/transform:
    - submenu: napari-morphology/shape
    - command: napari-morphology.surfaces
    napari-morphology/shape:
    - command: napari-morphology.distance_transform
    - command: napari-morphology.ultimate_erosion
    - command: napari-morphology.convex_hull
    - command: napari-morphology.convex_deficiency
    - command: napari-morphology.skeletonize
    - command: napari-morphology.medial_axis
    - command: napari-morphology.morphological_skeleton
    - command: napari-morphology.restore_skeleton
    - command: napari-morphology.prune
    - command: napari-morphology.skeleton_points
    - command: napari-morphology.hit_or_miss
    - command: napari-morphology.thin
    - command: napari-morphology.thicken
    - command: napari-morphology.to_m_connectivity
    - command: napari-morphology.trace_paths
    napari/layers/measure:
    - submenu: napari-morphology/objects
    napari-morphology/objects:
    - command: napari-morphology.label
    - command: napari-morphology.filter_by_size
    - command: napari-morphology.separate_labels
    - command: napari-morphology.rings
    - command: napari-morphology.split_touching
    - command: napari-morphology.split_seeds
    - command: napari-morphology.measure_objects
    - command: napari-morphology.filter_objects
    - command: napari-morphology.map_objects
    - command: napari-morphology.measure_contacts
    - command: napari-morphology.compare_labels
    - command: napari-morphology.unmatched_objects
    - command: napari-morphology.measure_skeleton
    - command: napari-morphology.summarize_skeleton
    - command: napari-morphology.sholl_analysis
    - command: napari-morphology.granulometry
    - command: napari-morphology.local_thickness
    - command: napari-morphology.measure_tracks
    napari/layers/segment:
    - submenu: napari-morphology/segmentation
    napari-morphology/segmentation:
    - command: napari-morphology.region_growing
    - command: napari-morphology.split_and_merge
    - command: napari-morphology.texture_segmentation
    - command: napari-morphology.convert_color
    - command: napari-morphology.detect_points
    - command: napari-morphology.detect_lines
    - command: napari-morphology.edge_gradient
    - command: napari-morphology.zero_crossings
    - command: napari-morphology.canny
    - command: napari-morphology.find_fibres
    - command: napari-morphology.skeletonize_fibres
    - command: napari-morphology.threshold
    - command: napari-morphology.threshold_blobs
    - command: napari-morphology.adaptive_threshold
    - command: napari-morphology.watershed
    - command: napari-morphology.watershed_seeds
    - command: napari-morphology.carve
    - command: napari-morphology.influence_zones
    - command: napari-morphology.merge_labels
    - command: napari-morphology.split_labels
    - command: napari-morphology.relabel
    - command: napari-morphology.add_label
    - command: napari-morphology.suspect_objects
    - command: napari-morphology.interpolate_labels
    - command: napari-morphology.propagate_labels
    - command: napari-morphology.link_labels
    napari/layers/annotate:
    - command: napari-morphology.fix_object
    - command: napari-morphology.save_work
    - command: napari-morphology.annotate_folder
