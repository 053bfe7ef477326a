//! A record that takes over the memory of its channels.

use super::{Record, check_length};
use crate::Invalid;

/// Values that are moved at a time.
const PIECE: usize = 1 << 16;

/// Appends a channel, and frees its memory on the way. Only the end of a vector can be freed.
fn move_behind(values: &mut Vec<f64>, mut channel: Vec<f64>) {
    channel.reverse();
    while !channel.is_empty() {
        values.extend(channel.drain(channel.len().saturating_sub(PIECE)..).rev());
        channel.shrink_to_fit();
    }
}

impl Record {
    /// As [`with_gaps`](Self::with_gaps), without ever holding a long record twice.
    pub fn from_vectors(inputs: Vec<Vec<f64>>, outputs: Vec<Vec<f64>>) -> Result<Self, Invalid> {
        let samples = outputs.first().map_or(0, Vec::len);
        Self::check_size(samples, inputs.len(), outputs.len())?;
        let mut record = Self { samples, ..Self::zeros(0, inputs.len(), outputs.len()) };
        for channel in inputs.iter().chain(&outputs) {
            check_length("a channel", channel.len(), samples)?;
        }
        let total = samples * (inputs.len() + outputs.len());
        let mut channels = inputs.into_iter().chain(outputs);
        record.values = channels.next().unwrap_or_default();
        record.values.reserve_exact(total - samples);
        channels.for_each(|channel| move_behind(&mut record.values, channel));
        if record.is_finite() {
            return Ok(record);
        }

        let is_sound = record.inputs().flatten().all(|value| value.is_finite())
            && !record.outputs().flatten().any(|value| value.is_infinite());
        Invalid::unless(is_sound, "a channel", "not finite", "finite, but for gaps in an output")?;
        record.with_gaps_marked()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Mark;

    #[test]
    fn moved_channels_give_the_record_of_copied_ones() {
        let channel = |offset: f64| (0..2 * PIECE + 7).map(|k| offset + k as f64).collect::<Vec<_>>();
        let inputs = vec![channel(0.25)];
        let outputs = vec![channel(0.5), channel(0.75)];
        let copied = Record::new(&inputs, &outputs).unwrap();
        assert!(Record::from_vectors(inputs, outputs).unwrap() == copied);
        assert_eq!(
            Record::from_vectors(vec![], vec![vec![1.0, f64::NAN]]).unwrap().mark(0, 1),
            Mark::Missing
        );
        assert!(Record::from_vectors(vec![vec![f64::NAN]], vec![vec![1.0]]).is_err());
        assert!(Record::from_vectors(vec![vec![1.0, 2.0]], vec![vec![1.0]]).is_err());
    }
}
