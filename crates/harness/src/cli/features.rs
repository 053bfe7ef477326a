//! `tsbench features`.

use std::path::PathBuf;

use serde_json::json;
use ts_core::Signature;
use ts_core::compress::{Arx, FirstStage, Quantiles};

use super::output::print;
use crate::{Error, Layout, Reading, read_record};

/// Print what a first stage makes of a data file
#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("stage").required(true), after_help = "\
Examples:
  tsbench features dryer.dat --arx 2,2,3 --demean
  tsbench features flow.csv --quantiles 5 --output volume --json")]
pub(super) struct Features {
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

impl Features {
    fn read_with(&self, inputs: &[String]) -> Result<(Signature, Reading), Error> {
        let signature = Signature::new(&[], inputs, &channels(&self.layout.outputs, "y"));
        read_record(&self.data, &signature, &self.layout).map(|reading| (signature, reading))
    }

    fn read(&self) -> Result<(Signature, Reading), Error> {
        let inputs = channels(&self.layout.inputs, "u");
        let is_driven = self.arx.as_ref().is_some_and(|arx| arx.nb > 0);
        if is_driven || !self.layout.inputs.is_empty() {
            return self.read_with(&inputs);
        }
        // A file of an input and an output has an output too.
        self.read_with(&[]).or_else(|error| {
            let (signature, mut reading) = self.read_with(&inputs).map_err(|_| error)?;
            reading.notices.push("the two columns are taken for an input and an output".to_owned());
            Ok((signature, reading))
        })
    }

    pub(super) fn execute(self) -> Result<(), Error> {
        let (signature, Reading { record, notices, warnings }) = self.read()?;
        notices.iter().for_each(|notice| eprintln!("note: {}: {notice}", self.data.display()));
        let stage = match self.arx {
            Some(mut arx) => {
                arx.demean = self.demean;
                FirstStage::from(arx)
            }
            None => Quantiles::new(self.quantiles.unwrap_or_default()).into(),
        };
        let names = stage.names(&signature)?;
        let mut features = stage.features(&record).map_err(|failure| Error::in_file(&self.data, failure))?;
        if let (Some(count), true) = (self.quantiles, self.demean) {
            for (quantiles, output) in features.values.chunks_mut(count).zip(record.outputs()) {
                let mean: f64 = output.iter().map(|value| value / output.len() as f64).sum();
                quantiles.iter_mut().for_each(|quantile| *quantile -= mean);
            }
        }
        for warning in warnings.iter().chain(&features.warnings) {
            eprintln!("warning: {}: {}", warning.code(), warning.message(&signature));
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
