//! The library's errors as the exceptions of `tokenfire._errors`.

use pyo3::exceptions::PyOSError;
use pyo3::prelude::*;
use tokenfire::{Error, Halt};

pyo3::import_exception!(tokenfire._errors, InputError);
pyo3::import_exception!(tokenfire._errors, InvalidError);
pyo3::import_exception!(tokenfire._errors, UnsupportedError);
pyo3::import_exception!(tokenfire._errors, MachineError);
pyo3::import_exception!(tokenfire._errors, StoppedError);

pub(crate) fn raised(halt: impl Into<Halt>) -> PyErr {
    match halt.into() {
        Halt::Stopped(stop) => StoppedError::new_err((stop.name(),)),
        Halt::Failed(Error::Input(own)) => {
            InputError::new_err((own.message, own.file, own.line, own.column, own.excerpt, own.help))
        }
        Halt::Failed(Error::Invalid(message)) => InvalidError::new_err(message),
        Halt::Failed(Error::Unsupported(message)) => UnsupportedError::new_err(message),
        Halt::Failed(Error::Io { path, source, .. }) => match source.raw_os_error() {
            // Python picks the subclass, such as `FileNotFoundError`, by the number.
            Some(number) => {
                let cause = source.to_string().replace(&format!(" (os error {number})"), "");
                PyOSError::new_err((number, cause, path.into_os_string()))
            }
            None => std::io::Error::new(source.kind(), format!("{}: {source}", path.display())).into(),
        },
        other => MachineError::new_err(other.to_string()),
    }
}
