import numpy as np

import napari_morphology as nm

ROW = np.array([1, 2, 90, 3, 2, 4, 1, 80, 4, 3])


def test_only_marked_regions_are_objects_and_a_shared_one_is_divided_at_its_ridge():
    def carved(marks, **options):
        markers = np.zeros(ROW.size, np.uint8)
        markers[list(marks)] = list(marks.values())
        return nm.carve(ROW, markers, **options)[[0, 4, 6, 9]].tolist()

    assert carved({3: 5}) == [0, 5, 5, 0]
    assert carved({3: 5}, depth=1) == [0, 5, 0, 0]
    assert carved({3: 5, 8: 5}) == [0, 5, 5, 5]
    assert carved({4: 5, 6: 7}) == [0, 5, 7, 0]
    assert carved({4: 5, 6: 7}, background=7) == [0, 5, 0, 0]
