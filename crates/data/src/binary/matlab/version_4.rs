//! MAT files of version 4, which instruments and Modelica tools still write: matrices, one after another.

use super::elements::{WORD, name};
use super::variables::{MatClass, complex_cause, sparse_cause};
use crate::binary::arrays::{ArrayShape, Arrays, numbers};
use crate::binary::scalar::{Endian, Scalar};
use crate::columns::Kind;

const HEADER: usize = 5 * WORD;
const SCALARS: [Scalar; 6] = [Scalar::F64, Scalar::F32, Scalar::I32, Scalar::I16, Scalar::U16, Scalar::U8];
const MAX_NAME: usize = 256;

struct MatrixHeader {
    endian: Endian,
    scalar: Scalar,
    class: MatClass,
    shape: ArrayShape,
    is_complex: bool,
    name_length: usize,
}

/// The first word has the decimal digits MOPT: the byte order, a zero, the type of number, and the class.
fn header(bytes: &[u8]) -> Option<MatrixHeader> {
    let bytes = bytes.get(..HEADER)?;
    let endian = if Endian::Little.bits(&bytes[..WORD]) < 100 { Endian::Little } else { Endian::Big };
    let [code, rows, columns, imaginary, name_length] =
        std::array::from_fn(|word| endian.bits(&bytes[word * WORD..][..WORD]) as usize);
    let order_digits = if endian == Endian::Little { 0 } else { 10 };
    if code / 100 != order_digits || imaginary > 1 || !(2..=MAX_NAME).contains(&name_length) {
        return None;
    }
    Some(MatrixHeader {
        endian,
        scalar: *SCALARS.get(code / 10 % 10)?,
        class: *[MatClass::Numeric, MatClass::Text, MatClass::Sparse].get(code % 10)?,
        shape: ArrayShape { sides: vec![rows, columns], column_major: true },
        is_complex: imaginary == 1,
        name_length,
    })
}

pub(crate) fn is_version_4(bytes: &[u8]) -> bool {
    header(bytes).is_some()
}

/// Adds the matrix that `bytes` start with after its header, and gives what follows it.
fn add<'a>(arrays: &mut Arrays, header: &MatrixHeader, bytes: &'a [u8]) -> Option<&'a [u8]> {
    let (padded_name, rest) = bytes.split_at_checked(header.name_length)?;
    let name = name(padded_name);
    let parts = 1 + usize::from(header.is_complex);
    let (data, rest) =
        rest.split_at_checked(header.shape.entries()?.checked_mul(parts * header.scalar.size())?)?;
    match header.class {
        MatClass::Text => arrays.pass_over(&name, "is text", false),
        MatClass::Sparse => arrays.pass_over(&name, sparse_cause(&name), true),
        _ if header.is_complex => arrays.pass_over(&name, complex_cause(&name), true),
        _ => arrays.push_variable(
            &name,
            &header.shape,
            Kind::Numbers,
            numbers(data, header.scalar, header.endian),
        ),
    }
    Some(rest)
}

pub(crate) fn read_version_4(bytes: &[u8]) -> Result<Arrays, String> {
    let mut arrays = Arrays::default();
    let mut rest = bytes;
    while !rest.is_empty() {
        let start = bytes.len() - rest.len();
        let after = header(rest).and_then(|header| add(&mut arrays, &header, &rest[HEADER..]));
        rest = after
            .ok_or_else(|| format!("the file is cut short or damaged, in the variable at byte {start}"))?;
        arrays.check_room()?;
    }
    Ok(arrays)
}
