//! NumPy's `.npy` and `.npz` files.

mod header;

use std::rc::Rc;

pub(crate) use self::header::MAGIC;
use self::header::{Dtype, NpyField, NpyHeader, entry_size};
use super::arrays::{Arrays, ChannelView};
use super::{archive, strings};
use crate::columns::{Kind, Scale, Series, check_length};
use crate::time::{DAY, NANOSECONDS, days_since_1970};

/// NumPy's "not a time".
const NAT: i64 = i64::MIN;

/// One field of all entries of an array.
struct Strided {
    bytes: Rc<[u8]>,
    field: NpyField,
    offset: usize,
    entry_size: usize,
    entries: usize,
}

/// The first day of the month that is so many `months` after January 1970.
fn first_day(months: i64) -> Option<i64> {
    let year = i32::try_from(1970 + months.div_euclid(12)).ok()?;
    days_since_1970(year, months.rem_euclid(12) as u32 + 1, 1)
}

impl Strided {
    fn cells(&self, view: ChannelView) -> impl Iterator<Item = &[u8]> {
        view.entries().map(|entry| &self.bytes[self.offset + entry * self.entry_size..][..self.field.size])
    }

    fn ticks(&self, view: ChannelView) -> impl Iterator<Item = Option<i64>> {
        self.cells(view).map(|cell| Some(self.field.endian.bits(cell) as i64).filter(|&ticks| ticks != NAT))
    }

    fn texts(&self, view: ChannelView, width: usize) -> Vec<String> {
        let code = |character: &[u8]| self.field.endian.bits(character) as u32;
        let text = |cell: &[u8]| {
            cell.chunks(width).map(code).take_while(|&code| code != 0).filter_map(char::from_u32).collect()
        };
        self.cells(view).map(text).collect()
    }

    fn kind(&self) -> Kind {
        match self.field.dtype {
            Dtype::Number(_) => Kind::Numbers,
            Dtype::Ticks(..) | Dtype::Months(_) => Kind::Times,
            Dtype::Text(width) => {
                strings::kind(&self.texts(ChannelView::whole(self.entries.min(strings::SAMPLE)), width))
            }
            Dtype::Unreadable(_) => Kind::Unreadable,
        }
    }

    fn series(&self, view: ChannelView) -> Result<Series, String> {
        match self.field.dtype {
            Dtype::Number(scalar) => Ok(Series::of_numbers(
                self.cells(view).map(|cell| scalar.read(cell, self.field.endian)).collect(),
            )),
            Dtype::Ticks(tick, scale) => Ok(Series::of_ticks(self.ticks(view), tick, scale)),
            Dtype::Months(period) => {
                let days = self.ticks(view).map(|count| first_day(count?.checked_mul(period)?));
                Ok(Series::of_ticks(days, DAY * NANOSECONDS, Scale::Timestamps))
            }
            Dtype::Text(width) => strings::times(&self.texts(view, width)),
            Dtype::Unreadable(what) => Err(format!("holds {what}")),
        }
    }
}

/// The fields of an array whose file is `bytes`.
fn fields(bytes: &[u8], header: &NpyHeader) -> Result<Vec<Strided>, &'static str> {
    const SHORT: &str = "is cut short: it is shorter than its header says";
    let entries = header.shape.entries().ok_or(SHORT)?;
    let entry_size = entry_size(&header.fields).ok_or(SHORT)?;
    let data =
        entries.checked_mul(entry_size).and_then(|size| bytes[header.end..].get(..size)).ok_or(SHORT)?;
    let bytes: Rc<[u8]> = data.into();
    let mut offset = 0;
    let mut fields = Vec::new();
    for field in &header.fields {
        fields.push(Strided { bytes: Rc::clone(&bytes), field: field.clone(), offset, entry_size, entries });
        offset += field.size;
    }
    Ok(fields)
}

/// Adds the array of an `.npy` file. It has a `name` in an archive. An error completes a sentence about it.
fn add(arrays: &mut Arrays, name: Option<&str>, bytes: &[u8]) -> Result<(), String> {
    let header = header::read(bytes)?;
    for strided in fields(bytes, &header)? {
        let kind = strided.kind();
        let field = strided.field.name.clone();
        match (name, strided.field.dtype) {
            _ if header.is_structured && field.is_empty() => {}
            (None, _) if header.is_structured => {
                if header.shape.sides.iter().filter(|&&side| side != 1).count() > 1 {
                    return Err("has fields and several dimensions; save it after .ravel()".to_owned());
                }
                check_length(strided.entries).map_err(|cause| format!("is too long: {cause}"))?;
                arrays.push_column(Some(&field), kind, move || {
                    strided.series(ChannelView::whole(strided.entries))
                });
            }
            (Some(name), _) if header.is_structured => {
                arrays.push_variable(&format!("{name}.{field}"), &header.shape, kind, move |view| {
                    strided.series(view)
                });
            }
            (_, Dtype::Unreadable(what)) => return Err(format!("holds {what}")),
            (Some(name), _) => {
                arrays.push_variable(name, &header.shape, kind, move |view| strided.series(view))
            }
            (None, _) => arrays.push_array("", &header.shape, kind, move |view| strided.series(view))?,
        }
        if arrays.is_full() {
            break;
        }
    }
    Ok(())
}

pub(crate) fn read_npy(bytes: &[u8]) -> Result<Arrays, String> {
    let mut arrays = Arrays::default();
    add(&mut arrays, None, bytes).map_err(|cause| format!("its array {cause}"))?;
    arrays.check_room()?;
    Ok(arrays)
}

pub(crate) fn read_npz(bytes: &[u8]) -> Result<Arrays, String> {
    let mut arrays = Arrays::default();
    archive::unpack(bytes, |member, contents| {
        let name = member.strip_suffix(".npy").unwrap_or(member);
        if !arrays.is_full()
            && let Err(cause) = contents.and_then(|contents| add(&mut arrays, Some(name), &contents))
        {
            arrays.pass_over(name, cause, true);
        }
    })?;
    arrays.check_room()?;
    Ok(arrays)
}
