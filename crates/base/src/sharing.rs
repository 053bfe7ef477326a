//! The parameters of one fit to several records.

use crate::{Invalid, Prior, limits};

/// Which parameters all records share, and which have a value for each.
///
/// In the joint parameters, one with a value for each record stands in its own place once for every
/// record, as `x0[1]`, `x0[2]` and so on.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Sharing {
    /// For each of the model's parameters.
    per_record: Vec<bool>,
    records: usize,
}

/// `places` says for each record where each parameter of `prior` stands in `joint`.
fn with_derived_of(mut joint: Prior, prior: &Prior, mut places: Vec<Vec<usize>>) -> Result<Prior, Invalid> {
    for derived in prior.derived() {
        let is_shared = derived.positions().all(|used| places.iter().all(|own| own[used] == places[0][used]));
        if is_shared {
            joint.add_derived(derived.moved(derived.name().to_owned(), &places[0]))?;
        }
        for (record, own) in places.iter_mut().enumerate() {
            if !is_shared {
                joint.add_derived(derived.moved(format!("{}[{}]", derived.name(), record + 1), own))?;
            }
            own.push(joint.quantities() - 1);
        }
    }
    Ok(joint)
}

impl Sharing {
    /// All parameters of `prior` are shared by the `records`, except for those named.
    pub fn new<N: AsRef<str>>(prior: &Prior, per_record: &[N], records: usize) -> Result<Self, Invalid> {
        Invalid::unless_within("records", records, 1..=limits::RECORDS)?;
        let mut sharing = Self { per_record: vec![false; prior.dimension()], records };
        for name in per_record {
            sharing.per_record[prior.position("per_record", name.as_ref())?] = records > 1;
        }
        let count = sharing.sources().count();
        Invalid::unless_at_most("per_record", count, limits::PARAMETERS, "parameters")?;
        Ok(sharing)
    }

    /// The number of records.
    pub fn records(&self) -> usize {
        self.records
    }

    /// For each joint parameter, the model's parameter that it stands for, and its record unless
    /// it is shared.
    pub fn sources(&self) -> impl Iterator<Item = (usize, Option<usize>)> {
        self.per_record.iter().enumerate().flat_map(|(parameter, &own)| {
            let copies = if own { self.records } else { 1 };
            (0..copies).map(move |record| (parameter, own.then_some(record)))
        })
    }

    /// The names of the joint parameters, from the model's.
    pub fn names<N: AsRef<str>>(&self, names: &[N]) -> Vec<String> {
        let name = |(parameter, record): (usize, Option<usize>)| match record {
            Some(record) => format!("{}[{}]", names[parameter].as_ref(), record + 1),
            None => names[parameter].as_ref().to_owned(),
        };
        self.sources().map(name).collect()
    }

    /// The prior of the joint parameters, from the model's. Its constraints hold for each record, and a quantity
    /// that is derived from a record's own parameters stands once for each.
    pub fn joint_prior(&self, prior: &Prior) -> Result<Prior, Invalid> {
        let fits = prior.dimension() == self.per_record.len();
        Invalid::unless(fits, "prior", "over other parameters", "the one that the sharing was made for")?;
        let names = self.names(&prior.names().collect::<Vec<_>>());
        let laws: Vec<_> = prior.distributions().collect();
        let joint = Prior::new(names.into_iter().zip(self.sources().map(|(parameter, _)| laws[parameter])))?;
        let positions: Vec<usize> = (0..joint.dimension()).collect();
        let places: Vec<_> = (0..self.records).map(|record| self.select(&positions, record)).collect();
        let joint = joint.with_constraints_of(prior, &places)?;
        with_derived_of(joint, prior, places)
    }

    /// Whether no parameter has a value for each record.
    pub fn shares_all(&self) -> bool {
        !self.per_record.contains(&true)
    }

    /// The model's parameters for one record.
    pub fn select<T: Copy>(&self, joint: &[T], record: usize) -> Vec<T> {
        let applies = |(_, (_, own)): &(&T, (usize, Option<usize>))| own.is_none_or(|own| own == record);
        joint.iter().zip(self.sources()).filter(applies).map(|(&value, _)| value).collect()
    }
}
