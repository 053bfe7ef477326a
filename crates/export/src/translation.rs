//! A whole estimator as a header and a source file.

use ts_core::TsEstimator;

use crate::band::Band;
use crate::header::Definitions;
use crate::stored::{EstimatorFile, Node};
use crate::unit::{Unit, template};
use crate::{Error, Precision, constraints, names};

/// The latest version of the estimator file that is known here.
const FORMAT_VERSION: u64 = 3;
/// The stack for all that is no array: variables, saved registers and libm.
const CALLS_BYTES: usize = 1280;
/// The stated stack is a multiple of this.
const STACK_STEP: usize = 128;
/// A `Reading` takes as much as this many reals.
const READING_REALS: usize = 5;

/// An estimator as C, which is still to be [checked](Self::checked_on).
#[derive(Clone, Debug)]
pub struct Translation<'a> {
    pub(crate) estimator: &'a TsEstimator,
    pub(crate) prefix: String,
    pub(crate) precision: Precision,
    pub(crate) header: String,
    pub(crate) source: String,
    pub(crate) bands: usize,
    pub(crate) stack_bytes: usize,
    pub(crate) table_bytes: usize,
}

/// The stored form of each band, the shortest first.
fn stored_bands<'a>(file: &Node<'a>) -> Result<Vec<Node<'a>>, Error> {
    file.skip(&["format", "sha256"]);
    if file.get::<u64>("version")? > FORMAT_VERSION {
        return Err(file.field("version")?.unknown_value());
    }
    let longest = file.field("estimator")?;
    let mut bands = longest.list("shorter")?;
    bands.push(longest);
    Ok(bands)
}

/// The constraints, which all bands share. The laws count only by their bounds, which the estimator gives.
fn read_prior<'a>(band: &Node<'a>) -> Result<Vec<Node<'a>>, Error> {
    band.field("signature")?.skip(&["parameters", "inputs", "outputs", "derived"]);
    let prior = band.field("prior")?;
    if !prior.items().is_empty() {
        band.skip(&["prior"]);
    }
    // A derived quantity has a stage of its own, and no use for its formula.
    prior.skip(&["parameters", "derived"]);
    let conditions = prior.list("constraints")?;
    conditions.iter().for_each(|condition| condition.skip(&["text", "variables"]));
    Ok(conditions)
}

/// Adds the bands, and gives the lines that choose between them.
fn add_bands(bands: &[Band], unit: &mut Unit) -> String {
    let mut dispatch = String::new();
    for (number, band) in (1..).zip(bands) {
        let suffix = if bands.len() == 1 { String::new() } else { format!("_{number}") };
        let (shortest, longest) = (band.lengths.start(), band.lengths.end());
        unit.embed(&format!("The stages for {shortest} to {longest} samples"), &band.unit, &suffix);
        let condition =
            if number < bands.len() { format!("if (samples <= {longest}) ") } else { String::new() };
        dispatch += &format!(
            "    {condition}return answer_record{suffix}(inputs, outputs, samples, readings, warnings);\n"
        );
    }
    dispatch
}

impl<'a> Translation<'a> {
    /// Translates an estimator, or refuses by name what the C does not have. The `prefix` names the files, and
    /// starts every name in the header.
    pub fn new(estimator: &'a TsEstimator, prefix: &str, precision: Precision) -> Result<Self, Error> {
        let file = serde_json::from_slice(&estimator.to_bytes())
            .map_err(|error| Error::Unsupported(format!("an estimator that cannot be read back: {error}")))?;
        Self::of_stored(&EstimatorFile::new(file), estimator, prefix, precision)
    }

    fn of_stored(
        stored: &EstimatorFile,
        estimator: &'a TsEstimator,
        prefix: &str,
        precision: Precision,
    ) -> Result<Self, Error> {
        names::check_prefix(prefix)?;
        let mut bands = Vec::new();
        let mut conditions = Vec::new();
        for band in stored_bands(&stored.root())? {
            bands.push(Band::new(&band, estimator, precision)?);
            conditions = read_prior(&band)?;
        }
        stored.root().require_visited()?;

        let signature = estimator.signature();
        let quantities = [&signature.parameters[..], &signature.derived].concat();
        let mut unit = Unit::new(precision);
        unit.append(template!("opening.c"));
        match precision {
            Precision::Double => unit.include(&[template!("double.c")]),
            Precision::Single => unit.include(&[template!("float.c"), template!("avr.c")]),
        }
        unit.append(template!("base.c"));
        let dispatch = add_bands(&bands, &mut unit);
        let mut check = "";
        if !conditions.is_empty() {
            constraints::add(&conditions, &mut unit)?;
            check = "    if (!meets_constraints(readings)) raised |= $NAME_OUTSIDE_PRIOR;\n";
        }
        unit.append(&template!("estimate.c").replace("$dispatch", &dispatch).replace("$constraints", check));
        unit.keep_on_stack(READING_REALS * quantities.len(), 0);

        let definitions = Definitions {
            parameters: &quantities,
            inputs: &signature.inputs,
            outputs: &signature.outputs,
            least_samples: bands[0].least_samples,
            lengths: *bands[0].lengths.start()..=*bands[bands.len() - 1].lengths.end(),
            stack_bytes: (unit.stack_bytes() + CALLS_BYTES).next_multiple_of(STACK_STEP),
        };
        let header = template!("header.h").replace("$definitions", &definitions.text());
        Ok(Self {
            estimator,
            prefix: prefix.to_owned(),
            precision,
            header: filled(&header, prefix, precision),
            source: filled(unit.text().trim_start(), prefix, precision),
            bands: bands.len(),
            stack_bytes: definitions.stack_bytes,
            table_bytes: unit.table_bytes,
        })
    }

    /// The name and the text of the header and of the source.
    pub(crate) fn files(&self) -> [(String, &str); 2] {
        [(format!("{}.h", self.prefix), &self.header), (format!("{}.c", self.prefix), &self.source)]
    }
}

/// A template with the placeholders filled that all of them share.
pub(crate) fn filled(template: &str, prefix: &str, precision: Precision) -> String {
    template
        .replace("$version", env!("CARGO_PKG_VERSION"))
        .replace("$real", precision.type_name())
        .replace("$NAME", &prefix.to_ascii_uppercase())
        .replace("$name", prefix)
}

#[cfg(test)]
mod tests;
