//! The shape of a placed pond: a parabolic bowl, a rim, and a bank that blends into the land.

use bevy::{
    math::{DVec2, DVec3, Vec3Swizzles},
    reflect::Reflect,
};
use serde::{Deserialize, Serialize};

use crate::{
    builders::builders,
    error::{SettingsError, check_range},
    land::edit::{Edit, check_length, check_point, falloff},
};

/// The most by which a pond's uneven outline falls short of its radius, as a fraction of the
/// radius.
const UNEVENNESS: f64 = 0.25;
/// The sine waves that make a pond's outline uneven: each wave's number of lobes, and its share of
/// [`UNEVENNESS`].
const LOBES: [(u8, f64); 3] = [(2, 0.5), (3, 0.35), (5, 0.15)];

/// The raised edge that holds the water of a pond or a lake.
#[derive(Clone, Copy)]
pub(super) struct Rim {
    /// In metres.
    pub width: f64,
}

impl Rim {
    /// The rim's height above the water, in metres.
    pub const HEIGHT: f64 = 0.5;

    /// The rim in a world whose cells are at most `cell` metres wide. It is at least three cells
    /// wide, so that no water leaks between its samples.
    pub fn new(cell: f64) -> Self {
        Self { width: (3.0 * cell).max(2.5) }
    }

    /// The rim's height above the water at `outside` metres from the shore.
    pub fn height(self, outside: f64) -> f64 {
        Self::HEIGHT * (1.0 - falloff(outside, self.width))
    }
}

/// A pond with an uneven outline, as [`Edit::Pond`] describes it.
#[derive(Clone, Copy, Debug, PartialEq, Reflect, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Pond {
    /// The centre of the water's surface, in world metres.
    pub position: DVec3,
    /// The furthest that the water reaches from `position`, in metres: one cell or more.
    pub radius: f32,
    /// The water's depth at the pond's centre, in metres. Default: 2.
    pub depth: f32,
    /// The width of the slope that joins the pond's rim to the land around, in metres. Default: 5.
    pub bank: f32,
}

impl Pond {
    /// A pond whose surface is centred on `position`.
    pub fn new(position: DVec3, radius: f32) -> Self {
        Self { position, radius, depth: 2.0, bank: 5.0 }
    }

    builders! {
        with_depth(depth: f32);
        with_bank(bank: f32);
    }

    pub(super) fn validate(&self, cell: f64) -> Result<(), SettingsError> {
        check_point("position", self.position)?;
        check_length("radius", self.radius)?;
        // A pond with a radius under one cell could fall between the samples.
        check_range("radius", self.radius, cell as f32..=f32::MAX)?;
        check_range("depth", self.depth, 0.0..=Edit::MAX_OFFSET)?;
        check_length("bank", self.bank)
    }

    /// The metres by which a point lies outside the shoreline, which are negative in the water.
    pub(super) fn outside(self, point: DVec2) -> f64 {
        point.distance(self.position.xz()) - self.shore(point)
    }

    /// The height that the pond moves the ground at a point towards, and the fraction of the way
    /// that the ground moves.
    pub(super) fn ground(self, point: DVec2, rim: Rim) -> (f64, f64) {
        let (distance, shore) = (point.distance(self.position.xz()), self.shore(point));
        let height = match distance < shore {
            true => -f64::from(self.depth) * (1.0 - (distance / shore) * (distance / shore)),
            false => rim.height(distance - shore),
        };
        (self.position.y + height, falloff(distance - shore - rim.width, self.bank.into()))
    }

    /// The distance from the pond's centre to its shoreline in the direction of `point`, in metres.
    fn shore(self, point: DVec2) -> f64 {
        let way = (point - self.position.xz()).normalize_or(DVec2::X);
        // The pond's position sets the phase of each wave, so that no two ponds are alike.
        let (sin, cos) = libm::sincos(self.position.x + self.position.y + self.position.z);
        let twist = DVec2::new(cos, sin);
        let waves = LOBES.into_iter().scan(DVec2::X, |turn, (lobes, share)| {
            *turn = turn.rotate(*turn).rotate(twist);
            Some(share * (0..lobes).fold(*turn, |turned, _| turned.rotate(way)).x)
        });
        f64::from(self.radius) * (1.0 - UNEVENNESS * (0.5 + 0.5 * waves.sum::<f64>()))
    }
}
