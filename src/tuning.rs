//! The numbers that steer the default policy, each with its reason. None of them can make a packing
//! wrong, only dearer or slower.
//!
//! `cargo bench --features tuning -- tune` tries each one higher and lower on drawn depots, and
//! `cargo bench -- depots` checks the result on others. A change needs a higher `REVISION`.
//!
//! Values and prices are in costs of a usual bin, sizes in loads of such a bin, and work in steps of
//! an inner loop, which take about a nanosecond.

macro_rules! tuning {
    ($($(#[$reason:meta])+ $name:ident = $value:literal;)+) => {
        pub(crate) struct Tuning {
            $($(#[$reason])+ pub $name: f32,)+
        }

        #[cfg(not(feature = "tuning"))]
        pub(crate) const TUNING: Tuning = Tuning { $($name: $value,)+ };

        /// With `RESTOW_TUNING="curvature=0.5 blink=0.1"`, those take the place of the values here.
        #[cfg(feature = "tuning")]
        pub(crate) static TUNING: std::sync::LazyLock<Tuning> = std::sync::LazyLock::new(|| {
            let given = std::env::var("RESTOW_TUNING").unwrap_or_default();
            let value = |name: &str| {
                given.split_whitespace().find_map(|pair| pair.strip_prefix(name)?.strip_prefix('=')?.parse().ok())
            };
            Tuning { $($name: value(stringify!($name)).unwrap_or($value),)+ }
        });
    };
}

tuning! {
    // The value of a bin.

    /// The share by which a bin's first item counts for more than the average one, so that room
    /// gathers in a few bins. While a pool grows, it falls with the budget.
    curvature = 0.21;
    /// The share that takes its place where no arrivals are expected. Then only a saving matters.
    final_curvature = 0.51;
    /// The share of the room that is lost where one dimension is fuller than the others.
    stranding = 0.6;
    /// The share of a very small gap that is lost, since no item is likely to fit it.
    scrap = 0.67;
    /// A gap of this many mean items is half such a gap.
    scrap_size = 0.34;
    /// The share to which the LP's prices say how much each dimension counts in a type. The pool's
    /// proportions say the rest, since the prices jump from one solve to the next.
    trust_in_mix = 0.2;
    /// The share of a bin's cost that it bears however empty it is, if no arrivals are expected.
    final_fixed_share = 0.57;
    /// How much more a small budget trusts arrivals to fill room. It cannot mend a wrong guess later.
    caution = 3.0;
    /// The share of the way back to `final_fixed_share` that ample credit goes. It can afford to be wrong.
    greed = 0.75;
    /// The load that a new bin counts on, for each bin in use per bin of free room.
    horizon = 2.1;

    // Placement.

    /// What it costs to use up all of a bin's stops, so that items with the same stop gather.
    insertion_cost = 0.15;
    /// It costs this much more where stops are what the items need bins for.
    scarce_insertion_cost = 0.5;
    /// What a placement adds to `curvature` and `stranding`. It may never be mended, so it must be tight.
    tightness = 0.35;
    /// A type suits an item better than another if that one charges this many times as much for it.
    reserve = 1.25;

    // What a move costs.

    /// The price of moving a load when there is no credit. It falls as the credit grows, so the pool
    /// spends what it earns on the moves that gain most.
    move_price = 1.0;
    /// At a credit of this many loads, times the root of the bins, it has fallen to a quarter.
    credit_scale = 0.9;
    /// It falls no lower than this until the credit is ample, so that some is left for a large saving.
    least_price = 0.25;
    /// At budget 1, the credit is half ample at this much of the live volume.
    credit_reserve = 0.25;
    /// What each move costs whatever its size, since someone has to carry it out.
    move_fee = 0.004;
    /// The price of moving a load in a rebalance's first savings, which should need few moves.
    local_price = 0.02;
    /// The same in its last search, and in a release's. It only chooses between packings of equal cost.
    rebalance_price = 0.001;
    /// A release then takes back the moves that gain less than this for a load.
    release_price = 0.06;
    /// The same for freight that stays. What that gains is only a guess about later releases.
    staying_price = 0.45;
    /// What a calm pool adds to the price of moving a load. Only a quick saving pays that.
    calm_price = 2.0;

    // Ruin and recreate.

    /// The rise in value that a step's search accepts at first, to get out of a dead end.
    step_temperature = 0.002;
    /// The same in a rebalance or a release, which has longer to cool.
    temperature = 0.025;
    /// The chance to overlook the best bin, so that one ruin can lead to several packings.
    blink = 0.025;
    /// The chance to empty a bin whole, which is how a bin is saved.
    whole_ruin = 0.16;
    /// The chance to free the items of one stop together. A stop is given up only when all leave.
    related_ruin = 0.59;
    /// The chance to change the type of a ruined bin, which no single move would do.
    retyping = 0.2;
    /// The chance that an item which fits nowhere may push smaller ones out.
    ejecting = 0.3;
    /// The chance to open a bin of any type, since the best for one item may be wrong for its company.
    straying = 0.25;

    /// The chance that a round looks at waiting items, and that it then gives them bins whatever that
    /// costs. Only together may they pay for one.
    calling = 0.65;

    // A release.

    /// The share of its cost that a bin which stays bears however empty it is. Arrivals pay the rest.
    staying_fixed_share = 0.25;
    /// The same for one that leaves. It is short of 1 so that the search can tell progress.
    leaving_fixed_share = 0.95;
    /// Room on a later run is worth this share of what it saves over hiring, since arrivals may need it.
    rent = 0.2;
    /// One that is not due yet is expected to pay its penalty, divided by 1 and this for each further
    /// release that it can take.
    slack_relief = 2.0;
    /// With its later freight, it counts for at most this many penalties, so no bin is kept for an item
    /// that is far cheaper to leave.
    most_early_cost = 2.0;
    /// A due item that stays is expected to pay this share of its penalty more for each release that it
    /// has missed, and for two further ones.
    impatience = 0.25;
    /// Where nothing can be hired, a pass takes a load that stays to cost about this share more or less.
    stance_spread = 0.6;
    /// In a rollout, an item that stays costs this many times its share of a full run, since few runs are full.
    rollout_freight = 1.12;
    /// One that is due at the next release is expected to pay this share of its penalty there.
    rollout_risk = 0.3;
    /// The work of each of a release's searches, for each item that is due.
    release_work_per_item = 5e5;

    // Exchanges and ejections.

    /// The share to which prices say how full a bin is. Its size tells apart bins of equal worth.
    trust_in_prices = 0.8;
    /// A gap of this many mean items is half worth a move to fill it.
    small_gap = 0.015;
    /// What a gap that nothing fits costs: this many mean items, moved to fill it later.
    waste_per_move = 0.7;
    /// It also costs this many times its own size.
    waste_per_size = 2.0;
    /// The size that is expected to move for each unit of overflow still to be exchanged away.
    overflow_cost = 4.0;
    /// With several dimensions, the worst overflow counts this much more, since it is the last to go.
    worst_overflow = 0.2;
    /// With several dimensions, an exchange may add this much load, to get a better shape.
    setback = 0.05;
    /// What a move in an exchange costs beside its size, in mean items.
    exchange_fee = 0.1;
    /// The same in a rebalance, where only the number of moves counts.
    counted_exchange_fee = 2.0;
    /// On a short budget, a saving may score this much, plus half the credit. A dearer one would use up
    /// what several cheap ones need.
    cheap_saving = 0.1;
    /// Exchanges do not empty a bin whose charge is this many times its cost. Its type is scarce, so its
    /// items would take dearer room.
    scarce_charge = 1.1;
    /// An item that will have to eject others in its turn costs this many times its size.
    chain_cost = 1.5;
    /// While arrivals come, ejections leave this much credit to exchanges, which leave better room.
    kept_for_exchanges = 2.0;
    /// What a saving may move while items only leave. A bin gets lighter if it waits.
    patient_size = 0.41;
    /// It may move this much more for each bin of the gap.
    patient_size_per_gap = 0.14;
    /// A gap of one bin in this many does not wait at all.
    impatient_bins = 8.0;
    /// A credit of this much for each bin in use starts to lift these limits.
    ample_credit = 0.3;

    // Effort. More of it gives a lower cost, so these are set by the time that a user would wait.

    /// What each step earns for the moves along an axis.
    axis_work = 4_000.0;
    /// It also earns this, divided by the bins. One bin in fifty is worth more than one in a thousand.
    small_axis_work = 6e7;
    /// Where the axis does not show everything, that is halved at this many items, and goes on falling.
    helped_items = 1_000.0;
    /// What each step earns for ruin and recreate.
    ruin_work = 24_000.0;
    /// It also earns this, divided by the bins.
    small_ruin_work = 1.2e7;
    /// And this, divided by the bins, while the pool has few items and so few steps to wait for.
    tiny_ruin_work = 2.5e7;
    /// At this many items, half of that is left.
    few_items = 4_000.0;
    /// At budget 1, a pool of this many items earns half of what is for small pools, and a smaller one less.
    young_items = 120.0;
    /// Work follows the gap. This much of the cost above the bound earns the usual amount.
    usual_excess = 0.04;
    /// The narrowest gap earns this many times as much. Beyond `few_items`, the range is wider.
    least_stake = 0.8;
    /// The widest earns this many times as much. It may only show that the bound is weak.
    most_stake = 2.0;
    /// A pool that is at its bound saves up this many steps' work for when it is not.
    saved_steps = 600.0;
    /// The part of the saved work that one search takes, so that searches are short and many.
    burst = 0.025;
    /// No search gets less than this, or it would do little but set up.
    least_ruin = 5e4;
    /// An arrival that would open a bin gets this many times as much, since it moves for free.
    opening_boost = 2.0;
    /// The work of a joint step's search. It earns nothing, so a quote takes as long in any pool.
    joint_work = 3.5e4;
    /// It gets this much more for each further change, so that a transaction packs about as well as single commands.
    joint_work_per_change = 6e4;
    /// The most bins in a step's neighbourhood.
    step_bins = 40.0;
    /// The work of a rebalance of a few hundred items that is near its bound.
    rebalance_work = 5.4e8;
    /// This many items get half of it. Fewer get less by their cube, since they have few packings.
    rebalance_items = 85.0;
    /// It gets this much more for each item, so that a large pool is gone over at least once.
    rebalance_work_per_item = 5e4;
    /// A gap of more than this part of the cost earns more work, in proportion, up to `most_stake`.
    rebalance_excess = 0.025;
    /// The part of the work for the first savings, which move few items.
    local_share = 0.12;
    /// LP repair goes on until this part is spent.
    lp_share = 0.5;
    /// The same where one size decides everything. There the LP does better than annealing.
    axis_lp_share = 1.8;
    /// LP repair in several dimensions is tried where bins hold no more items than this.
    lp_crowd = 8.0;
    /// The bins in a rebalance's neighbourhood.
    rebalance_bins = 96.0;
    /// How often it goes round a pool that is larger than that.
    sweeps = 8.0;
    /// The work that goes into sparing moves, for each move of a rebalance or a release.
    homing_work = 2e4;

    // Placement that learns, where one size decides. After n sizes, its age a is n and `head_start`.

    /// The numbers below change slowly over the first sizes, since those say little.
    head_start = 128.0;
    /// The arrivals still to come, over a^1¼. A young stream may end soon, and its sizes are uncertain.
    learned_horizon = 0.68;
    /// Over n: the share of a bin across which each size is spread, since few sizes leave gaps by chance.
    smoothing = 2.5;
    /// The share of an item's gain elsewhere that a bin has to outbid.
    rivalry = 0.85;
    /// Over a: the share of the way that such a price goes to its latest value. That swings by chance.
    price_drift = 188.0;
    /// How many bins with one room can be filled, over a^¾. It grows with the items that suit the room.
    rivals = 8.8;
    /// Over a: how far apart two rooms can be and wait for the same items. It grows with the square of
    /// the number of rooms, since an exact fit is then rarer.
    neighbourhood = 0.025;
    /// The share to which a bin with such a room counts as a rival.
    neighbours = 0.5;
    /// Over a^¼: the share of a small room that is charged whatever the forecast, which favours tight fits.
    learned_caution = 0.058;
    /// Over a: the share of a bin that is charged for opening one while another has room.
    learned_opening = 2.8;
    /// The share that is also charged for each bin by which the pool fails to beat Best Fit. So a wrong
    /// forecast soon stops opening bins for items that never come.
    regret = 0.02;
    /// Times n: the share of its further room that a bin is charged against the tightest, while the pool
    /// fails to beat Best Fit. Large rooms are then not used up for nothing, and serve if the mix changes.
    waste_price = 0.0005;
    /// The share by which n grows between two forecasts.
    forecast_term = 0.05;
    /// A forecast is used while the pool grows by more than this for each arrival or departure.
    learned_inflow = 0.5;
    /// How far sizes may rank from the middle on average, from −½ to ½, without being a new mix.
    drift_slack = 0.15;
    /// The sum of their ranks beyond that at which they are one. Chance seldom gets so far.
    drift_limit = 5.0;

    // Placement that learns, elsewhere.

    /// The load that is expected to come. More did no better in large pools.
    demand_horizon = 9.0;
    /// The share of the room that is lost where it is not in the pool's proportions.
    learned_stranding = 0.62;
    /// The share to which the rise in a bin's value counts beside the demand, which rests on few items.
    trust_in_value = 0.05;
}
