import numpy as np
from numpy.typing import NDArray
from scipy.sparse import sparray

def column_counts(below: sparray) -> NDArray[np.intp]: ...
