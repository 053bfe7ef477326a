//! What the arrays of a MAT file give: columns, or the reason why not.

use std::collections::HashMap;

use super::elements::{self, Element, Elements, MATRIX, TAG};
use crate::binary::arrays::{ArrayShape, Arrays, numbers};
use crate::columns::Kind;

const MAX_DEPTH: usize = 32;
/// Elements of a cell or structure array that are looked into.
const MAX_ELEMENTS: usize = 1000;
/// Bytes of a dotted name.
const MAX_NAME: usize = 1000;
const COMPLEX_FLAG: u32 = 0x0800;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum MatClass {
    Cell,
    Structure,
    Object,
    Text,
    Sparse,
    Numeric,
    Function,
    /// An object of a `classdef` class, whose contents lie elsewhere in an undocumented form.
    Opaque,
    Unknown,
}

impl MatClass {
    fn of(flags: u32) -> Self {
        match flags & 0xff {
            1 => Self::Cell,
            2 => Self::Structure,
            3 => Self::Object,
            4 => Self::Text,
            5 => Self::Sparse,
            6..=15 => Self::Numeric,
            16 => Self::Function,
            17 => Self::Opaque,
            _ => Self::Unknown,
        }
    }
}

/// An array whose flags, sides and name have been read.
struct MatArray<'a> {
    class: MatClass,
    is_complex: bool,
    shape: ArrayShape,
    name: String,
    body: Elements<'a>,
}

impl<'a> MatArray<'a> {
    fn open(element: Element<'a>) -> Option<Self> {
        let mut body = Some(element).filter(|element| element.kind == MATRIX)?.parts();
        let flags = body.take()?.words().next()?;
        let class = MatClass::of(flags);
        let sides = match class {
            MatClass::Opaque => Vec::new(),
            _ => body.take()?.words().map(|side| side as usize).collect(),
        };
        let name = elements::name(body.take()?.bytes);
        let shape = ArrayShape { sides, column_major: true };
        Some(Self { class, is_complex: flags & COMPLEX_FLAG != 0, shape, name, body })
    }
}

/// The lines of MATLAB that save the variable `name` readably, after `steps` have made `y` of it.
fn saving(steps: &str, variables: &str) -> String {
    format!("in MATLAB, run {steps}; save('new.mat', {variables}, '-v7')")
}

pub(super) fn complex_cause(name: &str) -> String {
    format!("is complex; {}", saving(&format!("y = real({name})"), "'y'"))
}

pub(super) fn sparse_cause(name: &str) -> String {
    format!("is sparse; {}", saving(&format!("y = full({name})"), "'y'"))
}

fn object_cause(name: &str, class: &str) -> String {
    let way_out = match class {
        "iddata" => saving(&format!("u = {name}.InputData; y = {name}.OutputData"), "'u', 'y'"),
        "timeseries" => saving(&format!("t = {name}.Time; y = {name}.Data"), "'t', 'y'"),
        "datetime" | "duration" => saving(&format!("t = seconds({name} - {name}(1))"), "'t'"),
        "table" => format!("in MATLAB, run writetable({name}, 'new.csv')"),
        "timetable" => format!("in MATLAB, run writetimetable({name}, 'new.csv')"),
        _ => saving(&format!("y = {name}.PROPERTY"), "'y'"),
    };
    format!("is an object of the class {class}, which cannot be read; {way_out}")
}

/// Old versions cut long names, so that they may repeat. Like scipy, this calls the repeats `_1_name`, `_2_name`, …
fn field_names(bytes: &[u8], width: usize) -> Vec<String> {
    let mut repeats: HashMap<String, usize> = HashMap::new();
    let unique =
        |name: String| match *repeats.entry(name.clone()).and_modify(|count| *count += 1).or_default() {
            0 => name,
            count => format!("_{count}_{name}"),
        };
    bytes.chunks_exact(width.max(1)).map(elements::name).map(unique).collect()
}

/// Where an array lies in its variable.
#[derive(Clone, Copy, Default)]
struct Nesting {
    depth: usize,
    /// Whether it is one of many elements, so that even a single number may be a sample.
    is_repeated: bool,
}

/// The columns of a file's variables. Those inside structures and cells are numbered after the others.
#[derive(Default)]
pub(super) struct Workspace {
    plain: Arrays,
    nested: Arrays,
}

impl Workspace {
    /// Adds a variable. Nothing is added if even its name cannot be read.
    pub(super) fn add(&mut self, element: Element) -> Option<()> {
        let array = MatArray::open(element)?;
        // The array without a name holds the inner workings of objects and function handles.
        if !array.name.is_empty() {
            self.add_array(&array.name.clone(), array, Nesting::default());
        }
        Some(())
    }

    pub(super) fn add_unreadable(&mut self, name: &str, cause: &str) {
        self.plain.pass_over(name, cause, true);
    }

    pub(super) fn check_room(&self) -> Result<(), String> {
        self.plain.check_room()
    }

    pub(super) fn finish(mut self) -> Arrays {
        if self.nested.is_full() {
            self.add_unreadable("…", "stands for further fields and cells, which are past the limit");
        }
        self.plain.append(self.nested);
        self.plain
    }

    fn arrays(&mut self, nesting: Nesting) -> &mut Arrays {
        if nesting.depth == 0 { &mut self.plain } else { &mut self.nested }
    }

    fn add_array(&mut self, name: &str, array: MatArray, nesting: Nesting) {
        if self.try_array(name, array, nesting).is_none() {
            self.arrays(nesting).pass_over(name, "is damaged", true);
        }
    }

    /// Gives nothing if the array is damaged.
    fn try_array(&mut self, name: &str, mut array: MatArray, nesting: Nesting) -> Option<()> {
        let entries = array.shape.entries()?;
        let has_several = entries > 1 || nesting.is_repeated;
        let (cause, may_hold_samples) = match array.class {
            _ if entries == 0 => ("is empty".to_owned(), false),
            MatClass::Numeric if array.is_complex => (complex_cause(name), has_several),
            MatClass::Numeric if entries == 1 => ("is a single value, not a record".to_owned(), has_several),
            MatClass::Numeric => return self.add_numbers(name, array, nesting),
            MatClass::Cell | MatClass::Structure if nesting.depth >= MAX_DEPTH || name.len() > MAX_NAME => {
                (format!("is nested past the limit of {MAX_DEPTH} levels and {MAX_NAME} characters"), true)
            }
            MatClass::Cell | MatClass::Structure if entries > MAX_ELEMENTS => {
                let steps = if array.class == MatClass::Cell { "{:}" } else { ".FIELD" };
                let way_out = saving(&format!("y = [{name}{steps}]"), "'y'");
                (format!("has {entries} elements, and the limit is {MAX_ELEMENTS}; {way_out}"), true)
            }
            MatClass::Cell | MatClass::Structure => return self.add_parts(name, array, nesting),
            MatClass::Object => (object_cause(name, &elements::name(array.body.take()?.bytes)), true),
            MatClass::Opaque => {
                let _type_system = array.body.take()?;
                let class = elements::name(array.body.take()?.bytes);
                (object_cause(name, &class), class != "string")
            }
            MatClass::Sparse => (sparse_cause(name), true),
            MatClass::Text => ("is text".to_owned(), false),
            MatClass::Function => ("is a function handle".to_owned(), false),
            MatClass::Unknown => ("has a class that is not known".to_owned(), true),
        };
        self.arrays(nesting).pass_over(name, cause, may_hold_samples);
        Some(())
    }

    fn add_numbers(&mut self, name: &str, mut array: MatArray, nesting: Nesting) -> Option<()> {
        let data = array.body.take()?;
        let scalar = data.scalar()?;
        if array.shape.entries()?.checked_mul(scalar.size())? != data.bytes.len() {
            return None;
        }
        let decode = numbers(data.bytes, scalar, data.endian());
        self.arrays(nesting).push_variable(name, &array.shape, Kind::Numbers, decode);
        Some(())
    }

    /// Adds the contents of a cell array as `c{2}`, and of a structure as `s.y` or `s(2).y`.
    fn add_parts(&mut self, name: &str, mut array: MatArray, nesting: Nesting) -> Option<()> {
        let entries = array.shape.entries()?;
        let inner = Nesting { depth: nesting.depth + 1, is_repeated: nesting.is_repeated || entries > 1 };
        if array.class == MatClass::Cell {
            return (1..=entries)
                .try_for_each(|entry| self.add_part(&format!("{name}{{{entry}}}"), &mut array.body, inner));
        }
        let width = array.body.take()?.words().next()? as usize;
        let names = array.body.take()?.bytes;
        // Each field takes at least the tag of an element.
        if names.len() / width.max(1) > array.body.rest().len() / TAG {
            return None;
        }
        let fields = field_names(names, width);
        for entry in 1..=entries {
            let owner = if entries == 1 { name.to_owned() } else { format!("{name}({entry})") };
            for field in &fields {
                self.add_part(&format!("{owner}.{field}"), &mut array.body, inner)?;
            }
        }
        if nesting.depth == 0 {
            self.plain.pass_over(
                name,
                format!("is a structure; name one of its fields, as {name}.FIELD"),
                false,
            );
        }
        Some(())
    }

    fn add_part(&mut self, name: &str, body: &mut Elements, nesting: Nesting) -> Option<()> {
        let element = body.take()?;
        match MatArray::open(element) {
            _ if self.nested.is_full() => {}
            Some(array) => self.add_array(name, array, nesting),
            None if element.bytes.is_empty() => self.nested.pass_over(name, "is empty", false),
            None => self.nested.pass_over(name, "is damaged", true),
        }
        Some(())
    }
}
