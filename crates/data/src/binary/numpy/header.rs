//! The header of an `.npy` file, which is a Python literal.
//!
//! The crate npyz 0.9 cannot stand in for this. It refuses the Latin-1 field names that NumPy writes, titled fields
//! and units such as `10ms`, and it allocates and parses a header before its length and depth can be checked.

use py_literal::Value;

use crate::binary::arrays::ArrayShape;
use crate::binary::scalar::{Endian, Scalar};
use crate::columns::Scale;

pub(crate) const MAGIC: &[u8] = b"\x93NUMPY";
/// Levels of brackets. The time that `py_literal` takes grows exponentially with them.
const MAX_DEPTH: usize = 6;
const MAX_LENGTH: usize = 1 << 17;
const DAMAGED: &str = "has a damaged header";

/// Nanoseconds in the units of `datetime64` and `timedelta64`.
const TICKS: [(&str, f64); 9] = [
    ("W", 604_800e9),
    ("D", 86_400e9),
    ("h", 3600e9),
    ("m", 60e9),
    ("s", 1e9),
    ("ms", 1e6),
    ("us", 1e3),
    ("ns", 1.0),
    ("ps", 1e-3),
];

/// What the bytes of an entry mean.
#[derive(Clone, Copy)]
pub(super) enum Dtype {
    Number(Scalar),
    /// Counts of a clock with a tick of so many nanoseconds.
    Ticks(f64, Scale),
    /// Dates, as a count of periods of so many months since 1970.
    Months(i64),
    /// A string with so many bytes for each character.
    Text(usize),
    /// Completes "it holds …".
    Unreadable(&'static str),
}

/// An entry of a plain array, or one field of an entry of a structured one.
#[derive(Clone)]
pub(super) struct NpyField {
    /// Empty in a plain array, and for padding.
    pub(super) name: String,
    pub(super) dtype: Dtype,
    pub(super) endian: Endian,
    pub(super) size: usize,
}

pub(super) struct NpyHeader {
    pub(super) fields: Vec<NpyField>,
    pub(super) is_structured: bool,
    pub(super) shape: ArrayShape,
    /// Where the entries start in the file.
    pub(super) end: usize,
}

/// From a `unit` such as `[10ms]`.
fn time_dtype(unit: &str, scale: Scale) -> Option<Dtype> {
    let unit = unit.strip_prefix('[')?.strip_suffix(']')?;
    let (count, unit) = unit.split_at(unit.find(char::is_alphabetic)?);
    let count: u32 = if count.is_empty() { 1 } else { count.parse().ok()? };
    match (unit, scale) {
        ("M", Scale::Timestamps) => Some(Dtype::Months(count.into())),
        ("Y", Scale::Timestamps) => Some(Dtype::Months(12 * i64::from(count))),
        _ => TICKS
            .iter()
            .find(|tick| tick.0 == unit)
            .map(|tick| Dtype::Ticks(f64::from(count) * tick.1, scale)),
    }
}

/// From a type such as `<f8` or `<M8[10ms]`.
fn plain_field(code: &str) -> Result<NpyField, &'static str> {
    let endian = if code.starts_with('>') { Endian::Big } else { Endian::Little };
    let (letter, rest) = code.trim_start_matches(['<', '>', '|', '=']).split_at_checked(1).ok_or(DAMAGED)?;
    if letter == "O" {
        return Err("holds Python objects; save it after .astype(float)");
    }
    let (count, unit) = rest.split_at(rest.find('[').unwrap_or(rest.len()));
    let count = count.parse::<u32>().map_err(|_| DAMAGED)? as usize;
    let odd_time = Dtype::Unreadable("times in a unit that is not read");
    let dtype = match (letter, count) {
        ("b" | "u", 1) => Dtype::Number(Scalar::U8),
        ("u", 2) => Dtype::Number(Scalar::U16),
        ("u", 4) => Dtype::Number(Scalar::U32),
        ("u", 8) => Dtype::Number(Scalar::U64),
        ("i", 1) => Dtype::Number(Scalar::I8),
        ("i", 2) => Dtype::Number(Scalar::I16),
        ("i", 4) => Dtype::Number(Scalar::I32),
        ("i", 8) => Dtype::Number(Scalar::I64),
        ("f", 2) => Dtype::Number(Scalar::F16),
        ("f", 4) => Dtype::Number(Scalar::F32),
        ("f", 8) => Dtype::Number(Scalar::F64),
        ("M", 8) => time_dtype(unit, Scale::Timestamps).unwrap_or(odd_time),
        ("m", 8) => time_dtype(unit, Scale::Durations).unwrap_or(odd_time),
        ("S", _) => Dtype::Text(1),
        ("U", _) => Dtype::Text(4),
        ("c", _) => Dtype::Unreadable("complex numbers; save .real, .imag or abs() of it"),
        ("f", _) => Dtype::Unreadable("long doubles; save it after .astype(float)"),
        _ => Dtype::Unreadable("no real numbers"),
    };
    let size = if letter == "U" { 4 * count } else { count };
    Ok(NpyField { name: String::new(), dtype, endian, size })
}

fn sides(shape: &Value) -> Option<Vec<usize>> {
    shape.as_tuple()?.iter().map(|side| usize::try_from(side.as_integer()?).ok()).collect()
}

pub(super) fn entry_size(fields: &[NpyField]) -> Option<usize> {
    fields.iter().try_fold(0_usize, |size, field| size.checked_add(field.size))
}

/// From `(name, type)` or `(name, type, shape)`. The name may be `(title, name)`.
fn named_field(description: &Value) -> Result<NpyField, &'static str> {
    let [name, kind, shape @ ..] = description.as_tuple().ok_or(DAMAGED)?.as_slice() else {
        return Err(DAMAGED);
    };
    let name = name.as_tuple().and_then(|titled| titled.last()).unwrap_or(name).as_string().ok_or(DAMAGED)?;
    let parts = fields(kind)?;
    let sides = shape.first().map_or(Some(Vec::new()), sides).ok_or(DAMAGED)?;
    let repeats = ArrayShape { sides, column_major: false }.entries().ok_or(DAMAGED)?;
    if let ([only], 1) = (parts.as_slice(), repeats) {
        return Ok(NpyField { name: name.clone(), ..only.clone() });
    }
    Ok(NpyField {
        name: name.clone(),
        dtype: Dtype::Unreadable("several values in each row; save it as an array of its own"),
        endian: Endian::Little,
        size: entry_size(&parts).and_then(|size| size.checked_mul(repeats)).ok_or(DAMAGED)?,
    })
}

fn fields(description: &Value) -> Result<Vec<NpyField>, &'static str> {
    match description {
        Value::String(code) => Ok(vec![plain_field(code)?]),
        Value::List(fields) => fields.iter().map(named_field).collect(),
        _ => Err(DAMAGED),
    }
}

/// The header's text, and the offset of its end. Before version 3 it is in Latin-1.
fn text(bytes: &[u8]) -> Option<(String, usize)> {
    let version = *bytes.get(MAGIC.len())?;
    let length_start = MAGIC.len() + 2;
    let start = length_start + if version == 1 { 2 } else { 4 };
    let end = start + Endian::Little.bits(bytes.get(length_start..start)?) as usize;
    let raw = bytes.get(start..end)?;
    let text = if version < 3 { encoding_rs::mem::decode_latin1(raw) } else { String::from_utf8_lossy(raw) };
    Some((text.into_owned(), end))
}

fn depth(text: &str) -> usize {
    let mut depth = 0_usize;
    let mut deepest = 0;
    for character in text.chars() {
        depth += usize::from("([{".contains(character));
        deepest = deepest.max(depth);
        depth = depth.saturating_sub(usize::from(")]}".contains(character)));
    }
    deepest
}

/// An error completes a sentence that starts with the array.
pub(super) fn read(bytes: &[u8]) -> Result<NpyHeader, &'static str> {
    if !bytes.starts_with(MAGIC) {
        return Err("is no NumPy array");
    }
    let (text, end) = text(bytes).ok_or("is cut short: it ends in its header")?;
    if text.len() > MAX_LENGTH || depth(&text) > MAX_DEPTH {
        return Err("has a type that is too long, or nested too deeply");
    }
    let literal: Value = text.trim().parse().map_err(|_| DAMAGED)?;
    let entry = |wanted: &str| {
        let entries = literal.as_dict().into_iter().flatten();
        let mut found = entries.filter(|(key, _)| key.as_string().is_some_and(|key| key == wanted));
        found.next().map(|(_, value)| value).ok_or(DAMAGED)
    };
    let shape = ArrayShape {
        sides: sides(entry("shape")?).ok_or(DAMAGED)?,
        column_major: entry("fortran_order")?.as_boolean().ok_or(DAMAGED)?,
    };
    let description = entry("descr")?;
    Ok(NpyHeader { fields: fields(description)?, is_structured: description.is_list(), shape, end })
}
