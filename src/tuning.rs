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

    /// x
    curvature = 0.21;
    /// x
    stranding = 0.82;
    /// x
    toll = 0.23;
    /// x
    trust_in_mix = 0.75;
    /// x
    final_doubt = 0.57;
    /// x
    horizon = 2.1;
    /// x
    move_price = 1.0;
    /// x
    credit_scale = 0.65;
    /// x
    least_price = 0.09;
    /// x
    move_fee = 0.002;
    /// x
    step_heat = 0.0042;
    /// x
    rebalance_heat = 0.006;
    /// x
    rebalance_price = 0.001;
    /// x
    blink = 0.025;
    /// x
    whole_ruin = 0.16;
    /// x
    tied_ruin = 0.59;
    /// x
    retyping = 0.2;
    /// x
    ejecting = 0.47;
    /// x
    straying = 0.25;
    /// x
    step_bins = 47.0;
    /// x
    rebalance_bins = 96.0;
    /// x
    ruin_work = 6000.0;
    /// x
    small_ruin_work = 3e7;
    /// x
    burst = 0.05;
    /// x
    cluster = 0.5;
    /// x
    beam_types = 1.1;
    /// x
    caution = 3.0;
    /// x
    sure = 8.0;
 /// x
 poverty = 0.0;
    /// x
    usual_excess = 0.04;
    /// x
    least_stake = 0.7;
    /// x
    most_stake = 2.5;
    /// x
    least_ruin = 1e5;
    /// x
    rebalance_work = 3e8;
 /// x
 y3 = 2000.0;
    /// x
    rebalance_work_per_item = 8e4;
 /// x
 y1 = 1.0;
 /// x
 y2 = 2.0;
    /// x
    local_share = 0.12;
    /// x
    lp_share = 0.6;
    /// x
    lp_crowd = 8.0;
    /// x
    local_price = 0.02;
    /// x
    sweeps = 4.0;
    /// x
    reserve = 1.15;
    /// x
    x1 = 1.0;
    /// x
    x2 = 1.0;
    /// x
    patience = 1.0;
    /// x
    greed = 0.7;
    /// x
    credit_reserve = 0.2;
    /// x
    tightness = 0.3;
    /// x
    few_items = 4000.0;
    /// x
    tiny_ruin_work = 6.5e7;
    /// x
    rebalance_excess = 0.025;
    /// x
    rebalance_stake = 2.0;
    /// x
    x3 = 0.96;
    /// x
    dearness = 0.3;
    /// x
    setback = 0.05;
    /// x
    x11 = 0.2;
    /// x
    blended_width = 0.3;
    /// x
    blended_crowd = 10.0;
    /// x
    beside_axis = 0.5;
    /// x
    x7 = 1.2;
    /// x
    final_curvature = 0.51;
    /// x
    slack_relief = 1.1;
    /// x
    scrap = 0.67;
    /// x
    scrap_size = 0.34;
    /// x
    opening_boost = 2.5;
}
