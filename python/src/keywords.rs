//! The keyword arguments of a call. Each is taken once, `None` stands for the default, and an error names its keyword.

use std::time::Duration;

use clap::ValueEnum;
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyString};
use tokenfire::cli::embedded;

use crate::errors::InvalidError;

pub(crate) struct Keywords<'py>(Bound<'py, PyDict>);

impl<'py> Keywords<'py> {
    pub(crate) fn new(given: &Bound<'py, PyDict>) -> PyResult<Self> {
        given.copy().map(Self)
    }

    pub(crate) fn py(&self) -> Python<'py> {
        self.0.py()
    }

    pub(crate) fn object(&self, key: &str) -> PyResult<Option<Bound<'py, PyAny>>> {
        let value = self.0.call_method1("pop", (key, self.py().None()))?;
        Ok(Some(value).filter(|value| !value.is_none()))
    }

    pub(crate) fn take<T: FromPyObjectOwned<'py>>(&self, key: &str) -> PyResult<Option<T>> {
        let named = |error: PyErr| {
            let message = format!("{key}: {}", error.value(self.py()));
            match error.is_instance_of::<PyTypeError>(self.py()) {
                true => PyTypeError::new_err(message),
                false => InvalidError::new_err(message),
            }
        };
        self.object(key)?.map(|value| value.extract::<T>().map_err(|error| named(error.into()))).transpose()
    }

    pub(crate) fn or_default<T: FromPyObjectOwned<'py> + Default>(&self, key: &str) -> PyResult<T> {
        self.take(key).map(Option::unwrap_or_default)
    }

    /// A whole number from 1 to `most`.
    pub(crate) fn positive(&self, key: &str, most: u64) -> PyResult<Option<u64>> {
        let check = |number: i128| match u64::try_from(number) {
            Ok(number) if (1..=most).contains(&number) => Ok(number),
            _ if number < 1 => Err(invalid(key, format!("expected 1 or more, not {number}"))),
            _ => Err(invalid(key, format!("expected at most {most}, not {number}"))),
        };
        self.take(key)?.map(check).transpose()
    }

    /// A variant, by the name that the command's flag takes.
    pub(crate) fn choice<T: ValueEnum>(&self, key: &str) -> PyResult<Option<T>> {
        self.take::<String>(key)?.map(|name| variant(key, &name)).transpose()
    }

    pub(crate) fn choices<T: ValueEnum>(&self, key: &str) -> PyResult<Vec<T>> {
        self.or_default::<Vec<String>>(key)?.iter().map(|name| variant(key, name)).collect()
    }

    /// Seconds, a `timedelta`, or a text such as `5m`.
    pub(crate) fn duration(&self, key: &str) -> PyResult<Option<Duration>> {
        self.spelled(key, |value| value.extract().ok(), embedded::duration)
    }

    /// Bytes, or a text such as `2G`.
    pub(crate) fn size(&self, key: &str) -> PyResult<Option<u64>> {
        self.spelled(key, |_| None, embedded::size)
    }

    fn spelled<T>(
        &self,
        key: &str,
        exact: impl Fn(&Bound<'py, PyAny>) -> Option<T>,
        parse: fn(&str) -> Result<T, String>,
    ) -> PyResult<Option<T>> {
        let read = |value: Bound<'py, PyAny>| match exact(&value) {
            Some(exact) => Ok(exact),
            None => parse(&value.to_string()).map_err(|cause| invalid(key, format!("{cause}, not {value:?}"))),
        };
        self.object(key)?.map(read).transpose()
    }

    /// Fails if one of `keys` is given, since it would have no effect.
    pub(crate) fn refuse(&self, keys: &[&str], cause: &str) -> PyResult<()> {
        keys.iter().try_for_each(|key| self.object(key)?.map_or(Ok(()), |_| Err(invalid(key, cause))))
    }

    /// Fails if a keyword was not taken.
    pub(crate) fn finish(self) -> PyResult<()> {
        match self.0.keys().iter().next() {
            Some(key) => {
                Err(PyTypeError::new_err(format!("unexpected keyword argument {:?}", key.cast::<PyString>()?)))
            }
            None => Ok(()),
        }
    }
}

pub(crate) fn invalid(key: &str, cause: impl std::fmt::Display) -> PyErr {
    InvalidError::new_err(format!("{key}: {cause}"))
}

fn variant<T: ValueEnum>(key: &str, name: &str) -> PyResult<T> {
    T::from_str(name, true).map_err(|_| {
        let values = T::value_variants().iter().filter_map(T::to_possible_value);
        let names = Vec::from_iter(values.map(|value| value.get_name().to_owned())).join(", ");
        invalid(key, format!("`{name}` is none of {names}"))
    })
}
