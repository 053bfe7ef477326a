//! `tsbench features`.

use std::path::PathBuf;

use serde_json::json;
use ts_base::{Irregular, Record, Signature};
use ts_core::compress::{self, Arx, FirstStage, Quantiles};
use ts_data::read_outputs;

use super::output::print;
use crate::progress::say;
use crate::{Error, Layout, Reading, read_record};

/// Print what a first stage makes of a data file
#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("stage").required(true), after_help = "\
Examples:
  tsbench features dryer.dat --arx 2,2,3 --demean
  tsbench features flow.csv --quantiles 5 --output volume --json")]
pub(super) struct FeaturesCommand {
    /// The data file
    data: PathBuf,
    /// ARX coefficients of these orders; the delay NK is 1 unless given
    #[arg(long, value_name = "NA,NB[,NK]", group = "stage", value_parser = orders)]
    arx: Option<Arx>,
    /// This many quantiles of each output
    #[arg(long, value_name = "N", group = "stage")]
    quantiles: Option<usize>,
    /// Remove each channel's mean first
    #[arg(long)]
    demean: bool,
    #[command(flatten)]
    layout: Layout,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

fn orders(text: &str) -> Result<Arx, &'static str> {
    match text.split(',').map(|order| order.trim().parse()).collect::<Result<Vec<usize>, _>>().as_deref() {
        Ok(&[na, nb]) => Ok(Arx::new(na, nb, 1)),
        Ok(&[na, nb, nk]) => Ok(Arx::new(na, nb, nk)),
        _ => Err("expected two or three whole numbers, such as 2,2,1"),
    }
}

/// The channels that the options name, or one that goes by the `usual` name.
fn channels(options: &[String], usual: &str) -> Vec<String> {
    if options.is_empty() { vec![usual.to_owned()] } else { super::split_names(options, &[]) }
}

impl FeaturesCommand {
    fn read(&self) -> Result<(Signature, Reading), Error> {
        let is_driven = self.arx.as_ref().is_some_and(|arx| arx.nb > 0) || !self.layout.inputs.is_empty();
        let inputs = if is_driven { channels(&self.layout.inputs, "u") } else { Vec::new() };
        let signature = Signature::new(&[], &inputs, &channels(&self.layout.outputs, "y"));
        let reading = match is_driven {
            true => read_record(&self.data, &signature, &self.layout)?,
            false => read_outputs(&self.data, &signature, &self.layout)?,
        };
        Ok((signature, reading))
    }

    /// The quantiles of the values that each output has.
    fn quantiles(&self, stage: &FirstStage, record: &Record) -> Result<compress::Features, Error> {
        let mut all = compress::Features::default();
        for output in record.outputs() {
            let present: Vec<f64> = output.iter().copied().filter(|value| !value.is_nan()).collect();
            let count = present.len() as f64;
            let mean: f64 = if self.demean { present.iter().map(|value| value / count).sum() } else { 0.0 };
            let alone = Record::from_vectors(Vec::new(), vec![present])?;
            let features = stage.features(&alone).map_err(|failure| Error::in_file(&self.data, failure))?;
            all.values.extend(features.values.iter().map(|quantile| quantile - mean));
            all.warnings.extend(features.warnings);
        }
        Ok(all)
    }

    fn coefficients(&self, stage: &FirstStage, record: &Record) -> Result<compress::Features, Error> {
        if record.irregular().contains(Irregular::GAPS) {
            return Err(Error::in_file(
                &self.data,
                "the record has missing values, and --arx needs every sample",
            ));
        }
        stage.features(record).map_err(|failure| Error::in_file(&self.data, failure))
    }

    pub(super) fn execute(self) -> Result<(), Error> {
        let (signature, Reading { record, mut notices, warnings, .. }) = self.read()?;
        let unused = record.irregular().without(Irregular::GAPS);
        if unused != Irregular::NONE {
            notices.push(format!("the record has {unused}, of which these features take no account"));
        }
        notices.iter().for_each(|notice| say(format_args!("note: {}: {notice}", self.data.display())));
        let stage = match self.arx.clone() {
            Some(mut arx) => {
                arx.demean = self.demean;
                FirstStage::from(arx)
            }
            None => Quantiles::new(self.quantiles.unwrap_or_default()).into(),
        };
        let names = stage.names(&signature)?;
        let features = match self.arx {
            Some(_) => self.coefficients(&stage, &record)?,
            None => self.quantiles(&stage, &record)?,
        };
        for warning in warnings.iter().chain(&features.warnings) {
            say(format_args!("warning: {}: {}", warning.code(), warning.message(&signature)));
        }
        if self.json {
            return print(format_args!("{}\n", json!({ "names": names, "values": features.values })));
        }
        names
            .iter()
            .zip(&features.values)
            .try_for_each(|(name, value)| print(format_args!("{name}\t{value:?}\n")))
    }
}
