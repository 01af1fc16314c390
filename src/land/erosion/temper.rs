//! The rates that differ between plain rock and rock with a geology.

/// How erosion goes about its work.
#[derive(Clone, Copy)]
pub(super) struct Temper {
    /// Each refining pushes the land aside by this share of the cells of the one before.
    pub warp_decay: f32,
    /// The share of the given map's own detail that refining puts back on steep ground.
    pub detail: f32,
    /// Each stage cuts at this share of the rate of the one before.
    pub rate_decay: f32,
    /// Once there are valley floors, each stage keeps this share of the uplift, or gullies would turn into fins.
    pub uplift_decay: f32,
    /// The share of the slope limit that holds on very coarse grids. Finer grids add their own relief on top, so
    /// the broad slopes must leave room for it.
    pub coarse_slope: f32,
    /// The slope of a stream that drains about a square kilometre, over the lie of the land.
    pub grade: f32,
    /// How far one round smooths a hollow, where scree gathers.
    pub scree: f32,
    /// How far one round sharpens a bare crest, where frost splits the rock.
    pub frost: f32,
    /// The steepest that the land may be on average, as a share of the slope limit.
    pub mean_slope: f32,
}

impl Temper {
    pub const PLAIN: Self = Self {
        warp_decay: 0.8,
        detail: 1.0,
        rate_decay: 0.65,
        uplift_decay: 0.7,
        coarse_slope: 0.8,
        grade: 0.08,
        scree: 0.25,
        frost: 0.1,
        mean_slope: 0.72,
    };

    /// Larger faces, crests and valleys that wander more, and creases that stay crisp.
    pub const GEOLOGIC: Self = Self {
        warp_decay: 0.83,
        detail: 0.25,
        rate_decay: 0.68,
        uplift_decay: 0.8,
        coarse_slope: 0.95,
        grade: 0.04,
        scree: 0.12,
        frost: 0.0,
        mean_slope: 0.6,
    };
}
