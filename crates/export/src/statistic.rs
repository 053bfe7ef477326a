//! One statistic of a first stage as C: its call, the templates that it needs, and its arrays.

use std::f64::consts::PI;

use crate::Error;
use crate::shape::Shape;
use crate::stored::Node;
use crate::unit::{FIXED_POINT, Unit, template};

pub(crate) const POSITIVE: &str = template!("first/positive.c");
const SHARE: &str = template!("first/share.c");
const SELECT: &str = template!("first/select.c");
const TRIANGLE: &str = template!("first/triangle.c");
/// The reals and the words of the two sets of cells that an order statistic takes.
const SELECTION_FRAME: (usize, usize) = (2 * 36, 2 * 70);

/// One statistic, as `compress` calls it.
pub(crate) struct StatisticCall {
    /// The steps of its transform, by their names in C.
    pub(crate) steps: Vec<&'static str>,
    function: &'static str,
    /// What stands between the record and the features.
    settings: String,
    pub(crate) templates: Vec<&'static str>,
}

pub(crate) fn steps_of(settings: &Node) -> Result<Vec<&'static str>, Error> {
    let step = |step: &Node| match step.value::<String>()?.as_str() {
        "log" => Ok("LOG"),
        "log1p" => Ok("LOG1P"),
        "abs" => Ok("ABS"),
        "square" => Ok("SQUARE"),
        "difference" => Ok("DIFFERENCE"),
        "log_size" => Ok("LOG_SIZE"),
        _ => Err(step.unknown_value()),
    };
    settings.list("transform")?.iter().map(step).collect()
}

/// `.key = value` for counts and flags, which JSON and C write alike.
fn members(settings: &Node, keys: &[&str]) -> Result<String, Error> {
    let member = |key: &&str| {
        let field = settings.field(key)?;
        let count = field.value::<usize>().map(|count| count.to_string());
        Ok(format!(".{key} = {}", count.or_else(|_| field.value::<bool>().map(|flag| flag.to_string()))?))
    };
    Ok(keys.iter().map(member).collect::<Result<Vec<_>, Error>>()?.join(", "))
}

impl StatisticCall {
    fn new(function: &'static str, (kind, members): (&str, String), templates: &[&'static str]) -> Self {
        let settings = format!("({kind}){{{members}}}, ");
        Self { steps: Vec::new(), function, settings, templates: templates.to_vec() }
    }

    pub(crate) fn is(&self, function: &str) -> bool {
        self.function == function
    }

    pub(crate) fn read(
        number: usize,
        statistic: &Node,
        shape: Shape,
        unit: &mut Unit,
    ) -> Result<Self, Error> {
        let (kind, settings) = statistic.variant()?;
        let mut steps = steps_of(&settings)?;
        let members = |keys: &[&str]| members(&settings, keys);
        let call = match kind {
            "quantiles" => {
                let templates = [POSITIVE, SHARE, SELECT, template!("first/quantiles.c")];
                Self::new("quantiles", ("Quantiles", members(&["count", "log"])?), &templates)
            }
            "moments" => {
                steps.extend(settings.get::<bool>("log")?.then_some("LOG"));
                let members = members(&["order", "log_variance"])?;
                Self::new("moments", ("Moments", members), &[template!("first/moments.c")])
            }
            "covariances" => {
                unit.define("MOST_LAGS", settings.get::<usize>("lags")?.max(1));
                let members = members(&["lags", "difference", "normalise"])?;
                Self::new("covariances", ("Covariances", members), &[template!("first/covariances.c")])
            }
            "block_means" => {
                let templates = [SHARE, template!("first/block_means.c")];
                Self::new("block_means", ("BlockMeans", members(&["count"])?), &templates)
            }
            "raw" => {
                let channels = if settings.get("inputs")? { shape.channels() } else { shape.outputs };
                let samples = shape.samples - steps.iter().filter(|&&step| step == "DIFFERENCE").count();
                let members = format!(".channels = {channels}, .samples = {samples}");
                Self::new("raw", ("Raw", members), &[template!("first/raw.c")])
            }
            "arx" => Self::arx(&settings, shape, unit)?,
            "shape" => Self::shape(number, &settings, unit)?,
            "filter_bank" => Self::filter_bank(&settings, shape, unit)?,
            "learned" => {
                // The encoder has the sizes as they were trained.
                settings.skip(&["window", "units", "layers"]);
                let templates = vec![template!("residual_layers.c"), template!("first/learned.c")];
                Self { steps: Vec::new(), function: "learned", settings: String::new(), templates }
            }
            _ => return Err(settings.unknown()),
        };
        Ok(Self { steps, ..call })
    }

    fn arx(settings: &Node, shape: Shape, unit: &mut Unit) -> Result<Self, Error> {
        let regressors =
            settings.get::<usize>("na")? * shape.outputs + settings.get::<usize>("nb")? * shape.inputs;
        unit.define("MOST_COLUMNS", (regressors + shape.outputs).max(2));
        let members = members(settings, &["na", "nb", "nk", "demean", "log_variance"])?;
        let templates = [
            TRIANGLE,
            template!("first/shortest_fit.c"),
            template!("first/lags.c"),
            template!("first/arx.c"),
        ];
        Ok(Self::new("arx", ("Arx", members), &templates))
    }

    fn shape(number: usize, settings: &Node, unit: &mut Unit) -> Result<Self, Error> {
        let bands: usize = settings.get("bands")?;
        // Rounding down keeps a share that is just below a half below it, as it is in the estimator.
        let edge = |band: usize| {
            let share = 0.5 * (1.0 - (PI * band as f64 / bands.max(1) as f64).cos());
            format!("{}u", (share * 2f64.powi(32)) as u64)
        };
        let name = format!("band_edges{number}");
        unit.typed_table(FIXED_POINT, &name, &(0..=bands.max(1)).map(edge).collect::<Vec<_>>());
        let members = format!(".bands = {bands}, .edges = {name}");
        Ok(Self::new("shape", ("Shape", members), &[SELECT, template!("first/shape.c")]))
    }

    fn filter_bank(settings: &Node, shape: Shape, unit: &mut Unit) -> Result<Self, Error> {
        let filters: usize = settings.get("filters")?;
        let (start, constants) = match settings.get::<String>("start")?.as_str() {
            "mean" => ("START_MEAN", 1),
            "rest" => ("START_REST", 0),
            "fitted" => ("START_FITTED", 1 + filters),
            _ => return Err(settings.field("start")?.unknown_value()),
        };
        unit.define("MOST_FILTERS", filters.max(1));
        unit.define("MOST_COLUMNS", (shape.channels() * (filters + 1) + constants).max(2));
        let members = members(settings, &["filters", "memory", "frequencies", "uneven"])?;
        let templates = [
            TRIANGLE,
            template!("first/bank_filters.c"),
            template!("first/bank_regression.c"),
            template!("first/bank_responses.c"),
            template!("first/filter_bank.c"),
        ];
        Ok(Self::new("filter_bank", ("FilterBank", format!("{members}, .start = {start}")), &templates))
    }

    /// The reals and the words of its arrays, once the unit has the sizes of all statistics.
    pub(crate) fn frame(&self, Shape { outputs, inputs, .. }: Shape, unit: &Unit) -> (usize, usize) {
        let channels = inputs + outputs;
        let columns = unit.size("MOST_COLUMNS");
        let triangle = columns * columns + outputs;
        match self.function {
            "quantiles" | "shape" => SELECTION_FRAME,
            "covariances" => (unit.size("MOST_LAGS") + 1, 12),
            "arx" => (triangle + 7 * columns + 2 * channels, 2 * columns),
            "filter_bank" => {
                let bank = (channels + 3) * unit.size("MOST_FILTERS") + channels;
                let predictors = outputs * (columns + outputs + 5);
                (triangle + 2 * columns + bank + predictors + 2 * outputs * (channels + outputs), 8)
            }
            // The others have no arrays to speak of, or count their own.
            _ => (0, 0),
        }
    }

    pub(crate) fn text(&self, first_feature: usize) -> String {
        let warnings = if self.is("arx") { ", warnings" } else { "" };
        format!(
            "    TRY({}(record, {}features + {first_feature}{warnings}));\n",
            self.function, self.settings
        )
    }
}
