//! Several chains, from their warm-up to the estimate.

use ts_base::internal::Meter;
use ts_base::{Estimate, Failure, Mixing, Prior, Stream, Warning};
use ts_system::internal::Cube;

use super::chain::Chain;
use super::mixing::mixing;
use super::target::Target;
use crate::posterior::draws::Draws;
use crate::posterior::peak::{Mixture, Peak};

/// The windows of warm-up, in sixteenths of it. In the first two the chains only walk, each on its own.
const WINDOWS: [usize; 5] = [2, 2, 3, 4, 5];
const WALKING_WINDOWS: usize = 2;
/// A noisy likelihood is tuned after these windows.
const TUNED_AFTER: [usize; 2] = [0, 2];
/// The share of jumps that go to the peaks of the first survey, which the chains may have left.
const SURVEY_SHARE: f64 = 0.2;
/// The chains agree if R̂ exceeds 1 by less than this over the wanted effective size, within a range. By
/// chance alone four chains exceed it by about 4 over that size.
const DISAGREEMENT: f64 = 10.0;
const LEAST_R_HAT: f64 = 1.01;
const GREATEST_R_HAT: f64 = 1.1;
/// Each extension adds this share of the draws that there are.
const EXTENSION: f64 = 0.5;

/// How long to run. Lengths are for each chain.
pub(super) struct Sampler {
    pub(super) chains: usize,
    pub(super) warm_up: usize,
    pub(super) draws: usize,
    pub(super) max_draws: usize,
    pub(super) effective_size: f64,
}

/// Where the chains have been, and where the survey found mass.
fn jumps(chains: &[Chain], survey: &Mixture) -> Option<Mixture> {
    let visited =
        chains.iter().map(|chain| (chain.shape.clone(), (1.0 - SURVEY_SHARE) / chains.len() as f64));
    let surveyed = survey.peaks.iter().cloned().zip(survey.masses.iter().map(|mass| SURVEY_SHARE * mass));
    let (peaks, log_masses): (Vec<Peak>, Vec<f64>) =
        visited.chain(surveyed).map(|(peak, mass)| (peak, mass.ln())).unzip();
    Mixture::new(peaks, &log_masses)
}

impl Sampler {
    /// Warm chains, with the survey that they started from.
    fn warm_chains(&self, target: &mut dyn Target, stream: Stream) -> Result<(Vec<Chain>, Mixture), Failure> {
        let rng = &mut stream.rng();
        let survey = target.survey(self.chains, rng)?;
        let peaks = survey.peaks.iter().cycle().take(self.chains).enumerate();
        let mut chains: Vec<Chain> =
            peaks.map(|(index, peak)| Chain::new(target, peak, stream.branch(index as u32).rng())).collect();
        let total: usize = WINDOWS.iter().sum();
        let lengths = WINDOWS.map(|share| self.warm_up * share / total);
        let meter = Meter::of_estimate("warming up the chains", self.chains * lengths.iter().sum::<usize>());
        for (window, steps) in lengths.into_iter().enumerate() {
            let jumps = jumps(&chains, &survey).filter(|_| window >= WALKING_WINDOWS);
            for chain in &mut chains {
                chain.warm_up(target, jumps.as_ref(), steps, &meter);
            }
            let best = chains.iter().max_by(|a, b| a.log().total_cmp(&b.log())).expect("there are chains");
            if TUNED_AFTER.contains(&window) && target.tune(&best.shape.centre, rng) {
                chains.iter_mut().for_each(|chain| chain.refresh(target));
            }
        }
        if chains.iter().all(Chain::is_alive) { Ok((chains, survey)) } else { Err(Failure::NoFiniteCost) }
    }

    fn has_mixed(&self, mixing: &Mixing) -> bool {
        let agreement = (1.0 + DISAGREEMENT / self.effective_size).clamp(LEAST_R_HAT, GREATEST_R_HAT);
        mixing.r_hat < agreement && mixing.effective_size >= self.effective_size
    }

    pub(super) fn run(
        &self,
        target: &mut dyn Target,
        prior: &Prior,
        cube: &Cube,
        stream: Stream,
        estimate: &mut Estimate,
    ) -> Result<(), Failure> {
        let (mut chains, survey) = self.warm_chains(target, stream)?;
        let mut steps = self.draws;
        let mixings = loop {
            let jumps = jumps(&chains, &survey).ok_or(Failure::NoFiniteCost)?;
            let task =
                if chains[0].visited.is_empty() { "sampling" } else { "sampling on, until the chains mix" };
            let meter = Meter::of_estimate(task, self.chains * steps);
            chains.iter_mut().for_each(|chain| chain.sample(target, &jumps, steps, &meter));
            let series = |j: usize, chain: &Chain| chain.visited.iter().map(|point| point[j]).collect();
            let of_parameter =
                |j: usize| mixing(&chains.iter().map(|chain| series(j, chain)).collect::<Vec<_>>());
            let mixings: Vec<Mixing> = (0..prior.dimension()).map(of_parameter).collect();
            let drawn = chains[0].visited.len();
            steps = ((EXTENSION * drawn as f64) as usize).min(self.max_draws - drawn);
            if steps == 0 || mixings.iter().all(|mixing| self.has_mixed(mixing)) {
                break mixings;
            }
            chains.iter_mut().for_each(Chain::learn_from_draws);
        };

        let mut draws = Draws::default();
        chains.into_iter().flat_map(|chain| chain.visited).for_each(|point| draws.push(point, 1.0));
        draws.report(prior, cube, estimate)?;
        if !mixings.iter().all(|mixing| self.has_mixed(mixing)) {
            estimate.warn(Warning::NotConverged);
        }
        estimate.set_mixing(mixings);
        Ok(())
    }
}
