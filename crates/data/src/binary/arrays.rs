//! Variables as columns. A column's values are decoded only if it is read.

use std::rc::Rc;

use ts_base::limits;

use super::scalar::{Endian, Scalar};
use crate::columns::{
    ColumnUse, Columns, Contents, Heading, Kind, PassedOver, RowNumbers, Samples, Series, check_length,
};

/// Channels of one matrix.
const MAX_MATRIX_CHANNELS: usize = 100 * limits::CHANNELS;
/// Columns of one file, with the variables that give none.
const MAX_ENTRIES: usize = 100_000;

/// Gives a column's values. An error completes a sentence that starts with the column.
type Loader = Box<dyn Fn() -> Result<Series, String>>;

/// Where the entries of one channel lie in an array, counted in entries.
#[derive(Clone, Copy)]
pub(super) struct ChannelView {
    first: usize,
    stride: usize,
    samples: usize,
}

impl ChannelView {
    pub(super) fn whole(samples: usize) -> Self {
        Self { first: 0, stride: 1, samples }
    }

    pub(super) fn entries(self) -> impl Iterator<Item = usize> {
        (0..self.samples).map(move |sample| self.first + sample * self.stride)
    }
}

/// The sides of an array, and the order in which it is stored.
pub(super) struct ArrayShape {
    pub(super) sides: Vec<usize>,
    /// Whether the first index runs fastest, as in MATLAB and Fortran.
    pub(super) column_major: bool,
}

impl ArrayShape {
    /// The number of entries, unless that overflows.
    pub(super) fn entries(&self) -> Option<usize> {
        self.sides.iter().try_fold(1_usize, |entries, &side| entries.checked_mul(side))
    }

    fn written(&self) -> String {
        self.sides.iter().map(usize::to_string).collect::<Vec<_>>().join(" × ")
    }

    /// The channels, once sides of 1 are dropped. Samples run along the longer side.
    fn views(&self) -> Result<Vec<ChannelView>, String> {
        let long_sides: Vec<usize> = self.sides.iter().copied().filter(|&side| side != 1).collect();
        let (rows, columns) = match long_sides[..] {
            [] => (1, 1),
            [rows] => (rows, 1),
            [rows, columns] => (rows, columns),
            _ => {
                return Err(format!("is a {} array, and only vectors and matrices are read", self.written()));
            }
        };
        let samples = rows.max(columns);
        let channels = rows.min(columns);
        check_length(samples).map_err(|cause| format!("is too long: {cause}"))?;
        if channels > MAX_MATRIX_CHANNELS {
            return Err(format!("has {channels} channels, and the limit is {MAX_MATRIX_CHANNELS}"));
        }
        let is_contiguous = (rows >= columns) == self.column_major;
        let view = |channel: usize| match is_contiguous {
            true => ChannelView { first: channel * samples, stride: 1, samples },
            false => ChannelView { first: channel, stride: channels, samples },
        };
        Ok((0..channels).map(view).collect())
    }

    fn has_channels_in_rows(&self) -> bool {
        let long_sides: Vec<&usize> = self.sides.iter().filter(|&&side| side != 1).collect();
        matches!(long_sides[..], [rows, columns] if rows < columns)
    }
}

/// Decodes the views of an array of numbers. `bytes` must hold all its entries.
pub(super) fn numbers(
    bytes: &[u8],
    scalar: Scalar,
    endian: Endian,
) -> impl Fn(ChannelView) -> Result<Series, String> + use<> {
    let bytes = bytes.to_vec();
    move |view| {
        let value = |entry: usize| scalar.read(&bytes[entry * scalar.size()..], endian);
        Ok(Series::of_numbers(view.entries().map(value).collect()))
    }
}

/// `run.signals.y` goes by `signals.y` and `y` too.
fn aliases(name: &str) -> Vec<String> {
    let tails = name.match_indices('.').map(|(dot, _)| &name[dot + 1..]);
    std::iter::once(name).chain(tails).filter(|name| !name.is_empty()).map(str::to_owned).collect()
}

struct LazyColumn {
    load: Loader,
    /// What to tell a user who reads it.
    notice: Option<String>,
}

/// The columns of a file of arrays.
#[derive(Default)]
pub(crate) struct Arrays {
    contents: Contents,
    columns: Vec<LazyColumn>,
    /// Arrays that gave columns.
    variables: usize,
}

impl Arrays {
    /// Adds a column of a table. One without a `name` is known by its position alone.
    pub(super) fn push_column(
        &mut self,
        name: Option<&str>,
        kind: Kind,
        load: impl Fn() -> Result<Series, String> + 'static,
    ) {
        self.contents.headings.push(Heading { names: Vec::from_iter(name.map(str::to_owned)), kind });
        self.contents.named |= name.is_some();
        self.columns.push(LazyColumn { load: Box::new(load), notice: None });
    }

    pub(super) fn pass_over(&mut self, name: &str, cause: impl Into<String>, may_hold_samples: bool) {
        self.contents.passed_over.push(PassedOver {
            name: name.to_owned(),
            cause: cause.into(),
            may_hold_samples,
        });
    }

    /// Adds the channels of a vector or matrix, whose `name` may be empty.
    pub(super) fn push_array(
        &mut self,
        name: &str,
        shape: &ArrayShape,
        kind: Kind,
        decode: impl Fn(ChannelView) -> Result<Series, String> + 'static,
    ) -> Result<(), String> {
        let views = shape.views()?;
        let channels = views.len();
        let decode = Rc::new(decode);
        let notice = shape
            .has_channels_in_rows()
            .then(|| format!("the {} matrix is read with a channel in each row", shape.written()));
        for (channel, view) in views.into_iter().enumerate() {
            let is_alone = channels == 1 || name.is_empty();
            let names = if is_alone { aliases(name) } else { aliases(&format!("{name}_{}", channel + 1)) };
            let decode = Rc::clone(&decode);
            self.contents.headings.push(Heading { names, kind });
            self.columns.push(LazyColumn { load: Box::new(move || decode(view)), notice: notice.clone() });
        }
        self.variables += 1;
        self.contents.named |= self.variables > 1;
        Ok(())
    }

    /// Adds a variable of a workspace. A single number, such as a sample time, gives no column.
    pub(super) fn push_variable(
        &mut self,
        name: &str,
        shape: &ArrayShape,
        kind: Kind,
        decode: impl Fn(ChannelView) -> Result<Series, String> + 'static,
    ) {
        match shape.entries() {
            Some(0) => self.pass_over(name, "is empty", false),
            Some(1) => self.pass_over(name, "is a single value, not a record", false),
            _ => {
                if let Err(cause) = self.push_array(name, shape, kind, decode) {
                    self.pass_over(name, cause, true);
                }
            }
        }
    }

    /// Moves the columns of `other` behind these.
    pub(super) fn append(&mut self, other: Self) {
        self.contents.headings.extend(other.contents.headings);
        self.contents.passed_over.extend(other.contents.passed_over);
        self.columns.extend(other.columns);
        self.variables += other.variables;
        self.contents.named |= other.contents.named || self.variables > 1;
    }

    pub(super) fn is_full(&self) -> bool {
        self.columns.len() + self.contents.passed_over.len() >= MAX_ENTRIES
    }

    pub(super) fn check_room(&self) -> Result<(), String> {
        if self.is_full() {
            Err(format!("it has more columns than the limit of {MAX_ENTRIES}"))
        } else {
            Ok(())
        }
    }
}

impl Columns for Arrays {
    fn contents(&self) -> &Contents {
        &self.contents
    }

    fn read(&self, requests: &[ColumnUse], notices: &mut Vec<String>) -> Result<Samples, String> {
        let mut series = Vec::new();
        for request in requests {
            let column = &self.columns[request.column];
            notices.extend(column.notice.clone());
            series.push(
                (column.load)()
                    .map_err(|cause| format!("{} {cause}", self.contents.describe(request.column))),
            );
        }
        Ok(Samples { series, rows: RowNumbers::default() })
    }
}
