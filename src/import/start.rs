//! Repairs a start in which bins are overfull or break a rule.

use std::collections::{BTreeMap, HashMap};

use super::input::{Input, Row};
use super::question::Unreadable;
use crate::model::{Action, Arrival, Code, Command, Error, Settings};
use crate::pool::Pool;

/// For an item that cannot stay, this many smaller ones are tried in its place.
const ALTERNATIVES: usize = 64;

fn arrival(row: &Row) -> Option<&Arrival> {
    let Action::Arrive(arrival) = row.command.as_ref().ok()?.action() else { return None };
    Some(arrival)
}

impl Input {
    /// Takes few items out of the bins that the list gives, so that the rest can stay under these settings.
    /// Those, and the items without a bin, then come last, so that they take nobody's room.
    ///
    /// # Errors
    ///
    /// Those of its rows, which are all read now.
    pub fn repair(&mut self, settings: &Settings) -> Result<(), Unreadable> {
        let mut rows: Vec<Row> = self.rows.by_ref().collect::<Result<_, _>>()?;
        let mut bins = BTreeMap::<u64, Vec<&Arrival>>::new();
        rows.iter()
            .filter_map(arrival)
            .for_each(|own| bins.entry(own.bin.unwrap_or(0)).or_default().push(own));
        bins.remove(&0);
        let pool = Pool::in_memory(settings.clone()).map_err(Unreadable::new)?;
        for (bin, items) in bins {
            let leaving = leavers(&pool, items).map_err(Unreadable::new)?;
            self.reading.displaced.extend(leaving.into_iter().map(|own| (own.id.clone(), bin)));
        }
        let is_displaced = |own: &&Arrival| self.reading.displaced.contains_key(&own.id);
        rows.sort_by_key(|row| {
            arrival(row).is_some_and(|own| own.bin.is_none() || is_displaced(&own))
        });
        for row in &mut rows {
            if let Some(own) = arrival(row).filter(is_displaced) {
                // In a step with a pin, other items move only to make room.
                let (id, anew) = (&own.id, Arrival { bin: None, bin_type: None, ..own.clone() });
                let commands = [anew.into(), Command::pin(id.clone()), Command::unpin(id.clone())];
                row.command = Ok(Command::transaction(commands));
            }
        }
        self.rows = Box::new(rows.into_iter().map(Ok));
        Ok(())
    }
}

/// Loads one bin, and returns the items that it does not take. The most stay if those with the commonest
/// labels come first, and of those the smallest.
fn leavers<'a>(pool: &Pool, mut items: Vec<&'a Arrival>) -> Result<Vec<&'a Arrival>, Error> {
    let capacities = pool.settings().capacities();
    let share = |own: &Arrival| {
        own.size
            .iter()
            .zip(capacities)
            .map(|(size, all)| size.to_f64() / all.to_f64().max(1e-9))
            .fold(0.0, f64::max)
    };
    let mut alike = HashMap::<_, usize>::new();
    items.iter().for_each(|own| *alike.entry(&own.attributes.labels).or_default() += 1);
    items.sort_by(|a, b| {
        alike[&b.attributes.labels]
            .cmp(&alike[&a.attributes.labels])
            .then(share(a).total_cmp(&share(b)))
    });
    let (mut staying, mut leaving) = (Vec::new(), Vec::new());
    for batch in items.chunks(crate::model::limits::BATCH_COMMANDS) {
        let answers = pool.submit_batch(batch.iter().map(|own| (*own).clone().into())).wait()?;
        for (own, answer) in batch.iter().zip(answers) {
            match answer.map_err(|refusal| refusal.code) {
                Ok(_) => staying.push(*own),
                Err(Code::NoRoom | Code::BreaksRule) => leaving.push(*own),
                Err(_) => {}
            }
        }
    }
    // A smaller item is easier to move, and to find room for.
    staying.sort_by(|a, b| share(a).total_cmp(&share(b)));
    for own in leaving.iter_mut().take(ALTERNATIVES) {
        let swaps = |other: &Arrival| {
            pool.submit(Command::transaction([
                Command::depart(other.id.clone()),
                (*own).clone().into(),
            ]))
            .wait()
            .is_ok()
        };
        if let Some(other) = staying
            .iter_mut()
            .take(ALTERNATIVES)
            .find(|other| share(other) < share(own) && swaps(other))
        {
            std::mem::swap(own, other);
        }
    }
    Ok(leaving)
}
