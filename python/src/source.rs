//! Where a record comes from: a file, or columns in memory.

use std::path::PathBuf;

use pyo3::prelude::*;
use tsbench::ts_core::Signature;
use tsbench::{Cells, Error, Layout, Reading, Sampling, TimeFormat, read_record, record_of_columns};

use crate::arrays::Floats;
use crate::convert::{attribute, exception};

/// The counterpart of `_data.Source`.
pub(crate) struct Source {
    /// What stands before its notes and errors.
    prefix: String,
    pub(crate) path: Option<PathBuf>,
    columns: Vec<(Option<String>, Cells)>,
    layout: Layout,
}

fn column(written: &Bound<PyAny>) -> PyResult<(Option<String>, Cells)> {
    let (name, kind, values): (_, Bound<PyAny>, Bound<PyAny>) = written.extract()?;
    let numbers = || Floats::of(&values).map(|floats| floats.values().to_vec());
    let cells = match kind.extract::<String>().as_deref() {
        Ok("numbers") => Cells::Numbers(numbers()?),
        Ok("timestamps") => Cells::Timestamps(numbers()?),
        Ok("durations") => Cells::Durations(numbers()?),
        Ok(_) => Cells::Texts(values.extract()?),
        Err(_) => Cells::LocalTimestamps { start: kind.extract()?, seconds: numbers()? },
    };
    Ok((name, cells))
}

impl Source {
    pub(crate) fn of(source: &Bound<PyAny>) -> PyResult<Self> {
        let mut layout = Layout::default();
        layout.inputs = attribute(source, "inputs")?;
        layout.outputs = attribute(source, "outputs")?;
        layout.time = attribute(source, "time")?;
        let time_format: Option<String> = attribute(source, "time_format")?;
        layout.time_format =
            time_format.map(|name| name.parse::<TimeFormat>()).transpose().map_err(exception)?;
        layout.censored = attribute(source, "censored")?;
        let columns: Vec<Bound<PyAny>> = attribute(source, "columns")?;
        Ok(Self {
            prefix: attribute(source, "prefix")?,
            path: attribute(source, "path")?,
            columns: columns.iter().map(column).collect::<PyResult<_>>()?,
            layout,
        })
    }

    /// Reads the record as the command would, and passes the reader's notices on.
    pub(crate) fn read(
        self,
        signature: &Signature,
        sampling: Sampling,
        notify: &dyn Fn(&str),
    ) -> Result<Reading, Error> {
        let Self { prefix, path, columns, layout } = self;
        let layout = layout.with_sampling(sampling);
        let reading = match path {
            Some(path) => read_record(path, signature, &layout)?,
            None => record_of_columns(columns, signature, &layout)
                .map_err(|error| Error::Input(format!("{prefix}{error}")))?,
        };
        reading.notices.iter().for_each(|notice| notify(&format!("note: {prefix}{notice}")));
        Ok(reading)
    }
}
