//! The tuning constants of erosion, in one set for uniform rock and another for worlds with a
//! geology.

/// The erosion constants that depend on whether the world has a geology.
#[derive(Clone, Copy)]
pub(super) struct ErosionParams {
    /// The ratio of each upsampling step's domain warp to the previous step's, both measured in
    /// cells.
    pub warp_decay: f32,
    /// The fraction of the uneroded map's fine detail that upsampling adds back on steep ground.
    pub detail: f32,
    /// The ratio of each pass's incision rate to the previous pass's.
    pub rate_decay: f32,
    /// The ratio of each pass's uplift to the previous pass's, once valley floors exist. Without
    /// this decay, the ridges between gullies would grow into thin fins.
    pub uplift_decay: f32,
    /// The fraction of the slope limit that applies on very coarse grids. Finer grids add their own
    /// relief on top, so the broad slopes must leave room.
    pub coarse_slope: f32,
    /// The equilibrium slope of a stream that drains about a square kilometre, as a fraction of the
    /// regional slope.
    pub grade: f32,
    /// The diffusion rate per iteration in concave ground, where scree gathers.
    pub scree: f32,
    /// The rate per iteration at which bare crests are sharpened, as frost shattering would do.
    pub frost: f32,
    /// The maximum mean slope of the land, as a fraction of the slope limit.
    pub mean_slope: f32,
}

impl ErosionParams {
    /// The parameters for a world without a geology.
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

    /// The parameters for a world with a geology: larger mountain faces, more winding crests and
    /// valleys, and sharper creases.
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
