// The lock of a simulation, as the base of its Python handle, which wraps every call of the
// package. In C, Ctrl-C cannot land between taking the lock and entering the block, where it would
// leave the lock held. The plain API avoids pybind11's cost per call.
#include "bindings/bindings.hpp"
// structmember.h needs Python.h first.
#include <structmember.h>

namespace hotspice {
namespace {

struct Access {
  PyObject base;
  PyObject* engine;
  PyObject* tracked;   ///< a dict; while it has entries, the subclass's hooks are called
  PyObject* watchers;  ///< the hook on entry is also called while this is not None
  PyThread_type_lock lock;
  unsigned long holder;
  int depth;
};

Access& access_of(PyObject* self) { return *reinterpret_cast<Access*>(self); }

bool tracks_arrays(const Access& access) {
  return access.tracked != nullptr && PyDict_Check(access.tracked) &&
         PyDict_GET_SIZE(access.tracked) > 0;
}

/// Takes the lock, which is re-entrant. Returns false if a signal handler raised during the wait.
bool acquire(Access& access) {
  const unsigned long thread = PyThread_get_thread_ident();
  bool taken = (access.depth > 0 && access.holder == thread) ||
               PyThread_acquire_lock(access.lock, NOWAIT_LOCK) != 0;
  while (!taken) {
    {
      const py::gil_scoped_release release;
      taken = PyThread_acquire_lock_timed(access.lock, 25'000, 0) == PY_LOCK_ACQUIRED;
    }
    if (!taken && PyErr_CheckSignals() != 0) return false;
  }
  access.holder = thread;
  ++access.depth;
  return true;
}

void release(Access& access) {
  const bool outermost = access.depth == 1;
  if (access.depth > 0) --access.depth;
  if (outermost) PyThread_release_lock(access.lock);
}

bool call_hook(PyObject* self, PyObject* name) {
  return static_cast<bool>(
      py::reinterpret_steal<py::object>(PyObject_CallMethodNoArgs(self, name)));
}

PyObject* enter(PyObject* self, PyObject* /*unused*/) {
  static PyObject* const collect = PyUnicode_InternFromString("_collect");
  Access& access = access_of(self);
  if (!acquire(access)) return nullptr;
  const bool watching = access.watchers != nullptr && access.watchers != Py_None;
  if ((tracks_arrays(access) || watching) && !call_hook(self, collect)) {
    release(access);
    return nullptr;
  }
  return Py_NewRef(access.engine != nullptr ? access.engine : Py_None);
}

PyObject* leave(PyObject* self, PyObject* const* /*exception*/, Py_ssize_t /*count*/) {
  static PyObject* const publish = PyUnicode_InternFromString("publish_spins");
  static PyObject* const spins = PyUnicode_InternFromString("m");
  Access& access = access_of(self);
  const bool held = tracks_arrays(access) && PyDict_Contains(access.tracked, spins) > 0;
  const bool succeeded = !held || call_hook(self, publish);
  release(access);
  return succeeded ? Py_NewRef(Py_None) : nullptr;
}

PyObject* create(PyTypeObject* type, PyObject* /*arguments*/, PyObject* /*keywords*/) {
  auto self = py::reinterpret_steal<py::object>(type->tp_alloc(type, 0));
  if (!self) return nullptr;
  access_of(self.ptr()).lock = PyThread_allocate_lock();
  return access_of(self.ptr()).lock != nullptr ? self.release().ptr() : PyErr_NoMemory();
}

void destroy(PyObject* self) {
  const Access& access = access_of(self);
  for (PyObject* member : {access.engine, access.tracked, access.watchers}) Py_XDECREF(member);
  if (access.lock != nullptr) PyThread_free_lock(access.lock);
  PyTypeObject* type = Py_TYPE(self);
  type->tp_free(self);
  Py_DECREF(type);
}

}  // namespace

void bind_access(py::module_& module) {
  static PyMethodDef methods[] = {
      {"__enter__", enter, METH_NOARGS, nullptr},
      {"__exit__", reinterpret_cast<PyCFunction>(reinterpret_cast<void (*)()>(leave)),
       METH_FASTCALL, nullptr},
      {}};
  static PyMemberDef members[] = {{"engine", T_OBJECT_EX, offsetof(Access, engine), 0, nullptr},
                                  {"tracked", T_OBJECT_EX, offsetof(Access, tracked), 0, nullptr},
                                  {"watchers", T_OBJECT, offsetof(Access, watchers), 0, nullptr},
                                  {}};
  static PyType_Slot slots[] = {{Py_tp_new, reinterpret_cast<void*>(create)},
                                {Py_tp_dealloc, reinterpret_cast<void*>(destroy)},
                                {Py_tp_methods, methods},
                                {Py_tp_members, members},
                                {}};
  static PyType_Spec spec{"hotspice_core._core.Access", sizeof(Access), 0,
                          Py_TPFLAGS_DEFAULT | Py_TPFLAGS_BASETYPE, slots};
  PyObject* type = PyType_FromSpec(&spec);
  if (type == nullptr) throw py::error_already_set();
  module.attr("Access") = py::reinterpret_steal<py::object>(type);
}

}  // namespace hotspice
