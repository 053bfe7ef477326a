//! The text that Octave's `save` writes by default: for each variable, `# key: value` lines and then its rows.

use super::arrays::{ArrayShape, Arrays, ChannelView};
use crate::columns::{Kind, Series, shown};
use crate::number::is_missing;

const NAME: &str = "# name: ";
const RESAVE: &str = "in Octave, run load old.mat; save -v7 new.mat";
/// Types whose parts follow as if they were variables.
const CONTAINERS: [&str; 4] = ["struct", "cell", "class", "function handle"];
const NUMBER_CLASSES: [&str; 10] =
    ["float", "bool", "int8", "int16", "int32", "int64", "uint8", "uint16", "uint32", "uint64"];

pub(crate) fn is_workspace(text: &str) -> bool {
    let start: Vec<&str> = text.lines().take(3).collect();
    start.windows(2).any(|pair| pair[0].starts_with(NAME) && pair[1].starts_with("# type: "))
        && text
            .lines()
            .take(4)
            .any(|line| line.starts_with("# Created by Octave") || line.starts_with("# rows: "))
}

/// The lines of one variable, from its name on.
struct OctaveVariable<'a>(&'a str);

impl<'a> OctaveVariable<'a> {
    fn name(&self) -> &'a str {
        self.0.lines().next().unwrap_or_default().trim()
    }

    fn entry(&self, key: &str) -> Option<&'a str> {
        let mut entries = self.0.lines().skip(1).map_while(|line| line.strip_prefix("# "));
        entries.find_map(|entry| entry.strip_prefix(key)?.strip_prefix(':')).map(str::trim)
    }

    fn data(&self) -> impl Iterator<Item = &'a str> + use<'a> {
        self.0.lines().skip(1).skip_while(|line| line.starts_with('#'))
    }

    /// A matrix is written row by row. Other arrays have their sides in a line, and then go by columns.
    fn shape(&self) -> Option<ArrayShape> {
        if self.entry("ndims").is_some() {
            let sides = self.data().next()?.split_whitespace().map(|side| side.parse().ok());
            return Some(ArrayShape { sides: sides.collect::<Option<_>>()?, column_major: true });
        }
        let sides = vec![self.entry("rows")?.parse().ok()?, self.entry("columns")?.parse().ok()?];
        Some(ArrayShape { sides, column_major: false })
    }

    fn matrix(&self) -> Result<(ArrayShape, Vec<f64>), String> {
        let name = self.name();
        let shape = self.shape().ok_or_else(|| format!("the size of {name:?} is cut short or damaged"))?;
        let value = |cell: &str| match fast_float2::parse(cell) {
            Ok(value) => Ok(value),
            Err(_) if is_missing(cell) => Ok(f64::NAN),
            Err(_) => Err(format!("{} in {name:?} is not a number", shown(cell))),
        };
        let cells = self.data().skip(usize::from(shape.column_major)).flat_map(str::split_whitespace);
        let values = cells.map(value).collect::<Result<Vec<f64>, _>>()?;
        if shape.entries() != Some(values.len()) {
            return Err(format!(
                "the file is cut short or damaged: {name:?} has {} values, against its size",
                values.len()
            ));
        }
        Ok((shape, values))
    }
}

fn add(arrays: &mut Arrays, variable: &OctaveVariable) -> Result<(), String> {
    let name = variable.name();
    let full_type =
        variable.entry("type").ok_or_else(|| format!("the file is cut short after the name {name:?}"))?;
    let kind = full_type.trim_start_matches("global ");
    let form = kind
        .split_once(' ')
        .filter(|(class, _)| NUMBER_CLASSES.contains(class))
        .map_or(kind, |(_, form)| form);
    let unread = || format!("is a {kind}, which is not read from Octave's text; {RESAVE}");
    match form {
        "matrix" => {
            let (shape, values) = variable.matrix()?;
            let decode = move |view: ChannelView| {
                Ok(Series::of_numbers(view.entries().map(|entry| values[entry]).collect()))
            };
            arrays.push_variable(name, &shape, Kind::Numbers, decode);
        }
        "scalar" | "bool" | "complex scalar" => {
            arrays.pass_over(name, "is a single value, not a record", false)
        }
        "string" | "sq_string" => arrays.pass_over(name, "is text", false),
        _ if CONTAINERS.iter().any(|container| kind.contains(container)) => {
            return Err(format!("{name:?} {}", unread()));
        }
        _ => arrays.pass_over(name, unread(), true),
    }
    arrays.check_room()
}

pub(crate) fn read(text: &str) -> Result<Arrays, String> {
    let mut arrays = Arrays::default();
    let (_, variables) = text.split_once(NAME).unwrap_or_default();
    for variable in variables.split(&format!("\n{NAME}")) {
        add(&mut arrays, &OctaveVariable(variable))?;
    }
    Ok(arrays)
}
