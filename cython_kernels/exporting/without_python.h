/* Comes before each source of the exported library. A module's Python code is reached only through
   its init function, so once that is static any compiler leaves all of it out. */
#define PY_SSIZE_T_CLEAN
#include <Python.h>

#undef PyMODINIT_FUNC
#define PyMODINIT_FUNC static inline PyObject *

#define EM_LIBRARY
