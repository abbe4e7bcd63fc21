//! Solves the LP part by part, where rules keep its classes apart and they share no stock.
//!
//! That takes far less work, and a part whose prices are still poor weakens no other's.

use std::collections::BTreeMap;

use super::program::{Configuration, Program, Solution};
use crate::model::{Cost, Fleet, Shape, Tag};

/// Like [`Program::solve`], but `bound`, `objective` and `known` may be left out. Beyond its `work`, it goes
/// on for as long as the classes so far have needed no more than `per_class` each.
pub(super) fn solve(
    program: Program<'_>,
    hints: Vec<Configuration>,
    enough: Cost,
    (work, per_class): (u64, u64),
) -> Option<Solution> {
    let parts = parts(program.fleet, program.classes);
    if parts.len() < 2 || program.fleet.types.iter().any(|spec| spec.given.stock.is_some()) {
        return program.solve(hints, enough, Cost::MAX, work);
    }
    let limits = program.floors();
    let mut whole =
        Solution { weights: vec![0; program.classes.len()], limits, ..Solution::default() };
    let mut classes_left = program.classes.len() as u64;
    for part in parts {
        let classes: Vec<(Shape, u64)> =
            part.iter().map(|class| program.classes[*class as usize].clone()).collect();
        let within = |(bin_type, copies): &Configuration| {
            let row = |(class, n): &(u32, u32)| Some((part.binary_search(class).ok()? as u32, *n));
            Some((*bin_type, copies.iter().map(row).collect::<Option<_>>()?))
        };
        let fair = work.saturating_sub(whole.work) / classes_left;
        let share = fair.max(2 * per_class) * part.len() as u64;
        classes_left -= part.len() as u64;
        let hints = hints.iter().filter_map(within).collect();
        let solved = Program { classes: &classes, ..program }.solve(hints, 0, Cost::MAX, share)?;

        // Its weights shrink until its limits are within those that all parts have in common.
        for (class, weight) in part.iter().zip(&solved.weights) {
            let shrunk = solved.limits.iter().zip(&whole.limits).map(|(own, common)| {
                (u128::from(*weight) * u128::from(*common) / u128::from(*own.max(common))) as u64
            });
            whole.weights[*class as usize] = shrunk.min().unwrap_or(0);
        }
        whole.basis.extend(solved.basis.into_iter().map(|((bin_type, copies), amount)| {
            let copies = copies.into_iter().map(|(row, n)| (part[row as usize], n));
            ((bin_type, copies.collect()), amount)
        }));
        whole.work += solved.work;
        if whole.work > work + per_class * (program.classes.len() as u64 - classes_left) {
            break;
        }
    }
    Some(whole)
}

/// The classes of each part, rising, and the smallest part first.
pub(super) fn parts(fleet: &Fleet, classes: &[(Shape, u64)]) -> Vec<Vec<u32>> {
    let has = |rule: u8, shape: &Shape| shape.tags.iter().any(|tag| tag.rule == rule);
    let divides = |rule: &u8| {
        fleet.rules[usize::from(*rule)].keeps_apart()
            && classes.iter().all(|(shape, _)| has(*rule, shape))
    };
    let rules: Vec<u8> = (0..fleet.rules.len() as u8).filter(divides).collect();
    let mut parts: BTreeMap<Vec<&Tag>, Vec<u32>> = BTreeMap::new();
    for ((shape, _), class) in classes.iter().zip(0..) {
        let tags = shape.tags.iter().filter(|tag| rules.contains(&tag.rule));
        parts.entry(tags.collect()).or_default().push(class);
    }
    let mut parts: Vec<Vec<u32>> = parts.into_values().collect();
    parts.sort_by_key(Vec::len);
    parts
}
