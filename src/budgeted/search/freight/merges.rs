//! The savings worth trying: up to three bins whose items are to fit one bin that costs less, or
//! as much and holds more, or to fit the other bins alone.

use smallvec::{SmallVec, smallvec};

use super::coarse::Coarse;
use super::neighbourhood::Neighbourhood;
use super::outlook::Outlook;
use crate::model::{Cost, TypeIndex};
use crate::packing::Worth;

/// The most types that are tried for one group of bins.
const TYPES: usize = 3;

type Group = SmallVec<[usize; 3]>;

#[derive(Clone)]
pub(super) struct Merge {
    /// The bins whose items are taken in hand.
    pub bins: Group,
    /// What the hand must fit in the end, and which of the bins that is unless it is a new one.
    pub bin_type: Option<TypeIndex>,
    pub receiver: Option<usize>,
    pub capacity: Coarse,
    /// That capacity's worth.
    pub holds: f32,
    /// The cost that it saves, less the worth of the room that it gives up.
    pub gain: f32,
    /// Whether it places an item that has no bin, which is wanted whatever it gains.
    pub is_rescue: bool,
}

pub(super) struct Market<'a> {
    pub worth: &'a Worth,
    /// The bins of a type that can be opened.
    pub spare: &'a dyn Fn(TypeIndex) -> i64,
}

/// The merges of a donor with the partners that have the highest reduced cost, and first of all
/// those that no rule keeps apart from it.
pub(super) fn around(
    neighbourhood: &Neighbourhood<'_>,
    market: &Market<'_>,
    donor: usize,
    outlook: Outlook,
    partners: usize,
) -> Vec<Merge> {
    let Neighbourhood { bins, cargoes, .. } = neighbourhood;
    let mut others: Vec<usize> = (0..bins.len()).filter(|bin| *bin != donor).collect();
    others.sort_by(|a, b| bins[*b].reduced_cost.total_cmp(&bins[*a].reduced_cost));
    let shares = |bin: &&usize| {
        neighbourhood.is_choosy
            && cargoes[donor].tags.go_with(neighbourhood.fleet, &cargoes[**bin].tags)
    };
    let akin: Vec<usize> = others.iter().filter(shares).take(partners).copied().collect();
    let strangers = others.iter().filter(|bin| !akin.contains(bin)).take(partners - akin.len());
    let partners: Vec<usize> = akin.iter().chain(strangers).copied().collect();

    let mut groups: Vec<Group> = vec![smallvec![donor]];
    groups.extend(partners.iter().map(|partner| smallvec![donor, *partner]));
    if neighbourhood.fleet.types.len() > 1 {
        groups.extend(partners.windows(2).take(3).map(|pair| smallvec![donor, pair[0], pair[1]]));
    }
    groups.into_iter().flat_map(|group| of_group(neighbourhood, market, group, outlook)).collect()
}

fn of_group(
    neighbourhood: &Neighbourhood<'_>,
    market: &Market<'_>,
    mut group: Group,
    outlook: Outlook,
) -> Vec<Merge> {
    let Neighbourhood { fleet, bins, cargoes, rates, .. } = neighbourhood;
    let members =
        |bin: usize| cargoes[bin].members.iter().map(|index| neighbourhood.member(*index));
    let migration = |bin: usize| {
        members(bin).map(|member| member.migration.map_or(0.0, |(_, worth)| worth)).sum::<f32>()
    };
    // Of two bins of one type, the one that is dearer to empty stays.
    group.sort_by(|a, b| migration(*b).total_cmp(&migration(*a)).then(a.cmp(b)));
    let fixed: Group =
        group.iter().copied().filter(|bin| members(*bin).any(|member| member.is_fixed)).collect();
    let load = group
        .iter()
        .flat_map(|bin| members(*bin))
        .fold(Coarse::default(), |load, member| load + member.spans);
    let specs = || group.iter().filter_map(|bin| Some(fleet.spec(bins[*bin].bin_type?)));
    let (cost, holds): (Cost, f32) = (
        specs().map(|spec| spec.cost).sum(),
        specs().map(|spec| market.worth.of(&spec.spans)).sum(),
    );
    let is_rescue = specs().count() < group.len();

    let merge = |bin_type: Option<TypeIndex>| {
        let spec = bin_type.map(|index| fleet.spec(index));
        let of_type = |bin: &usize| bin_type.is_some() && bins[*bin].bin_type == bin_type;
        let receiver = fixed.iter().chain(&group).copied().find(of_type);
        let is_possible = fixed.iter().all(|bin| Some(*bin) == receiver)
            && bin_type.is_none_or(|index| receiver.is_some() || (market.spare)(index) > 0);
        let (new_cost, new_holds) =
            spec.map_or((0, 0.0), |spec| (spec.cost, market.worth.of(&spec.spans)));
        let saved = market.worth.of_cost(cost.saturating_sub(new_cost));
        let gain = outlook.gain(saved, holds - new_holds);
        let capacity = spec.map_or_else(Coarse::default, |spec| Coarse::below(&spec.spans));
        let is_wanted =
            is_rescue || gain > 0.0 && (new_cost < cost || new_cost == cost && group.len() > 1);
        (is_possible && is_wanted).then(|| Merge {
            bins: group.clone(),
            bin_type,
            receiver,
            capacity,
            holds: new_holds,
            gain,
            is_rescue,
        })
    };
    let types =
        fleet.specs().map(|(index, _)| Some(index)).chain((group.len() == 1).then_some(None));
    let mut merges: Vec<Merge> = types.filter_map(merge).collect();
    let promise = |merge: &Merge| (load - merge.capacity).worth(rates) - 2.0 * merge.gain;
    merges.sort_by(|a, b| promise(a).total_cmp(&promise(b)));
    merges.truncate(TYPES);
    merges
}
