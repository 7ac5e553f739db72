// __enter__ and __exit__ of the Python class Access, which wrap every call of the package.
// In C, Ctrl-C cannot land between taking the lock and entering the block, where it would leave the
// lock held. The plain API avoids pybind11's cost per call.
#include "bindings/bindings.hpp"

namespace hotspice {
namespace {

/// Interned once, and never freed.
struct AccessNames {
  PyObject* lock = PyUnicode_InternFromString("_lock");
  PyObject* acquire = PyUnicode_InternFromString("acquire");
  PyObject* release = PyUnicode_InternFromString("release");
  PyObject* loans = PyUnicode_InternFromString("loans");
  PyObject* watchers = PyUnicode_InternFromString("watchers");
  PyObject* engine = PyUnicode_InternFromString("engine");
  PyObject* collect = PyUnicode_InternFromString("_collect");
  PyObject* publish = PyUnicode_InternFromString("publish_spins");
};

const AccessNames& names() {
  static const AccessNames interned;
  return interned;
}

py::object owned(PyObject* result) {
  if (result == nullptr) throw py::error_already_set();
  return py::reinterpret_steal<py::object>(result);
}

void call(PyObject* object, PyObject* method) { owned(PyObject_CallMethodNoArgs(object, method)); }

py::object attribute(PyObject* access, PyObject* name) {
  return owned(PyObject_GetAttr(access, name));
}

bool has_any(PyObject* access, PyObject* name) {
  return PyObject_IsTrue(attribute(access, name).ptr()) != 0;
}

/// Returns what `body` does. If that raises, first releases the lock if `locked`.
template <class Body>
PyObject* unlocking_on_error(PyObject* access, const bool& locked, const Body& body) {
  try {
    return body().release().ptr();
  } catch (py::error_already_set& error) {
    if (locked) call(attribute(access, names().lock).ptr(), names().release);
    error.restore();
    return nullptr;
  }
}

PyObject* enter_access(PyObject* /*module*/, PyObject* access) {
  bool locked = false;
  return unlocking_on_error(access, locked, [&] {
    call(attribute(access, names().lock).ptr(), names().acquire);
    locked = true;
    if (has_any(access, names().loans) || has_any(access, names().watchers))
      call(access, names().collect);
    return attribute(access, names().engine);
  });
}

PyObject* exit_access(PyObject* /*module*/, PyObject* const* arguments, Py_ssize_t count) {
  if (count < 1) return PyErr_Format(PyExc_TypeError, "__exit__ needs an Access");
  PyObject* access = arguments[0];
  bool locked = true;
  return unlocking_on_error(access, locked, [&] {
    if (has_any(access, names().loans)) call(access, names().publish);
    locked = false;
    call(attribute(access, names().lock).ptr(), names().release);
    return py::none();
  });
}

}  // namespace

void bind_access(py::module_& module) {
  static PyMethodDef methods[] = {
      {"enter_access", enter_access, METH_O, nullptr},
      {"exit_access", reinterpret_cast<PyCFunction>(reinterpret_cast<void (*)()>(exit_access)),
       METH_FASTCALL, nullptr}};
  for (PyMethodDef& method : methods) {
    module.attr(method.ml_name) =
        owned(PyInstanceMethod_New(owned(PyCFunction_New(&method, nullptr)).ptr()));
  }
}

}  // namespace hotspice
