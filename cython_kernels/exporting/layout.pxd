# What is appended to the library: for each of some rates, an image of the memory of a whole rack.

from libc.stdint cimport uint32_t, uint64_t

from embouchure.kernels.processor cimport Node
from embouchure.kernels.rack.glide cimport Glide
from embouchure.kernels.rack.plan cimport Route


cdef enum:
    MOST_IMAGES = 8
    LABEL_BYTES = 32


cdef struct Target:
    Node* node
    double* address


cdef struct Control:
    uint32_t id
    char name[64]
    char unit[16]
    double low
    double high
    double value
    bint by_ratio
    Glide glide
    int steps  # 0 unless it takes only whole numbers
    const char* labels  # for each step, or NULL
    int target_count
    Target* targets


cdef struct Manifest:
    # An image begins with it.
    char id[256]
    char name[64]
    char version[16]
    uint32_t class_id[4]
    bint is_instrument
    int control_count
    Control* controls
    Route* route
    const char* kernels  # a label for each stop
    double** inlet


cdef struct Image:
    # At `start` come the runs that are not zero, each as its place, its length and its words. Then
    # come the places of the pointers, which hold the bytes from the image's start. Places count words.
    uint64_t rate
    uint64_t words
    uint64_t start
    uint64_t runs
    uint64_t pointers


cdef struct Trailer:
    # The last bytes of the file. Its images are in rising order.
    Image images[MOST_IMAGES]
    uint64_t count
    uint64_t words  # of all that is appended before it
    char magic[8]
